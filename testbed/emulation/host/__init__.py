"""The machine under an emulation: the namespaces that contain it, and what the kernel offers."""
