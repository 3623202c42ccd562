"""What the daemon costs, and how it stands up to failures, loss and starvation."""
