"""The emulated links. A perfect wire is a veth pair, and every other link crosses the ether:

router's port -> loss (nftables) -> gate (outages and rate) -> delay line -> neighbour's port
"""
