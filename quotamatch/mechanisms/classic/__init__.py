"""Mechanisms for plain capacities. Read `da`, `da_colleges`, `boston` and `ttc`."""
