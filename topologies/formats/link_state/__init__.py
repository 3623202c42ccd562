"""The databases of OSPF and IS-IS, in which any one router holds a map of its whole area."""
