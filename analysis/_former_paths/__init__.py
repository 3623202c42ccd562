"""Keeps the imports of release 1d90828 working, for modules that have moved since.

This folder is on the `__path__` of `analysis`, so its modules appear directly under that name.
"""
