"""What adapts other people's software without forking it."""

__all__: list[str] = []
