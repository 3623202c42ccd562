"""The links of a run: their settings, their media, and how bad each direction is."""
