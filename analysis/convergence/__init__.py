"""Models of how routers learn their load centrality from their neighbours, and how long it takes.

The load centrality of a router is the traffic between other routers that it forwards. The source is
Maccari et al., "On the Distributed Computation of Load Centrality and Its Application to DV
Routing".
"""

from analysis.convergence.distance_vector import Convergence, converge
from analysis.convergence.fixed_routes import load_on_routing

__all__ = ["Convergence", "converge", "load_on_routing"]
