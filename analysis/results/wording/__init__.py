"""Results in words: the finding, and the reasons to doubt it."""
