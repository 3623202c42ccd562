"""The extension to Babel by which routers compute their load centrality (LC) together.

A router's LC is the traffic between other routers that it forwards. docs/protocol.md has the rules.
"""
