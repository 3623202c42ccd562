"""What a timer policy is given. The extension defines it, since it calls the policies."""

from agents.centrality.view import Allocation, View

__all__ = ["Allocation", "View"]
