"""`loadmeshd`: the Babel core wrapped in UDP sockets and netlink."""
