"""Mechanisms for plain capacities. Read `da`, `da_colleges`, `boston`, `ttc`, and `couples` with `fewest_blocking`."""
