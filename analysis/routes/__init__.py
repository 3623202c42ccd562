"""Forwarding tables of a whole network, and what follows from them: broken paths and load."""
