"""From recorded routes to broken paths, confidence intervals and the finding."""
