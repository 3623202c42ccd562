"""How long the paper's algorithms take to converge, in rounds (its sections IV and VI)."""

from analysis.convergence.algorithm1 import load_on_routing
from analysis.convergence.algorithm2 import Convergence, converge

__all__ = ["Convergence", "converge", "load_on_routing"]
