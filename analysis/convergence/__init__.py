"""How long the paper's algorithms take to converge, in rounds (its sections IV and VI)."""

from analysis.convergence.distance_vector import Convergence, converge
from analysis.convergence.fixed_routes import load_on_routing

__all__ = ["Convergence", "converge", "load_on_routing"]
