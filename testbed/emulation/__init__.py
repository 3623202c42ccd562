"""The Mininet back end: real daemons in network namespaces, with routes read from the kernel."""
