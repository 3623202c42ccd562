"""The route table, and the updates and requests that keep it current."""
