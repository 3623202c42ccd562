"""The time and memory of the analysis, the readers and the simulator."""
