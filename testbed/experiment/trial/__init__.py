"""One trial: the moment of its failure, the watch until its repair, and its capture."""
