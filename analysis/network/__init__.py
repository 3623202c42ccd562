"""The model of a network that the back ends and the analysis share: links, faults and routes."""
