"""The text formats that have a syntax of their own."""
