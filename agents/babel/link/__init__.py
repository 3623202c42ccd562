"""Interfaces and neighbours: who hears whom, and at what cost."""
