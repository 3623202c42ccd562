"""The emulated links. A perfect wire is a veth pair, or two with a bridge if it may fall silent.

Every other link crosses the ether:
router's port -> loss (nftables) -> gate (outages and rate) -> delay line -> neighbour's port
"""
