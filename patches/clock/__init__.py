"""The C library that puts unmodified programs on the virtual clock, when it is preloaded."""
