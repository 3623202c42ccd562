"""What runs inside a router: the Babel core, its LC extension, timer policies, the daemon."""

__all__: list[str] = []
