"""Maps that change during a trial: by a timeline, a series of snapshots, or movement."""
