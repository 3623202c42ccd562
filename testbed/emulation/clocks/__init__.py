"""The time of an emulated network: the wall clock, or a virtual one that jumps when all wait."""
