"""The emulated links. A perfect wire is a veth pair, or two with a bridge if it may fall silent.

In real time, every other link crosses the ether:
router's port -> loss and copies (nftables) -> gate (outages and rate) -> delay line -> neighbour
A frame that is to be overtaken takes a second, longer delay line.

Those parts keep the kernel's time. So on the virtual clock, a relay carries such frames instead.
"""
