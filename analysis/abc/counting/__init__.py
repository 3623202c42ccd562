"""Flow counts of real packets: from a capture file, from a run, and stored on disk."""
