"""Babel's packets: their messages, how they are parsed and encoded, and authentication."""
