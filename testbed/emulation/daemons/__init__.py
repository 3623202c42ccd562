"""The routing daemon in each emulated router: its configuration and its process."""
