"""Babel (RFC 8966) as a state machine without I/O; `router.Router` is the way in."""
