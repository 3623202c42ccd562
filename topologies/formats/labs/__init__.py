"""The files in which network emulators describe a lab."""
