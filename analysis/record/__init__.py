"""The stored run: its folder, its failures, and the routing tables that it holds."""
