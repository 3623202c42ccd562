"""The packets on the links: our test data, and what the routing protocol itself sends."""
