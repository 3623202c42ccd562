"""Searches for the fault schedules that break a daemon, and shrinks them into findings."""
