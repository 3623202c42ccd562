"""From recorded routes to undelivered traffic and broken paths, with confidence intervals."""
