"""The Mininet back end: real daemons in network namespaces, witnessed by the kernel."""
