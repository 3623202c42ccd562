"""How much loss the timer policies save."""
