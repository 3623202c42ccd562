"""The paths that a routing protocol chooses on a map, which are not always the shortest.

`layers` turns areas, levels and routers without transit into one graph, and `search` finds the
paths in it. `routes` gives them as tables, and `loads` sends traffic along them while parts fail.
"""
