"""Mechanisms for minimums, targets and ratios. Read `round_robin_da`, `msda`, `ttcr`, `ratio_constraints`, `qrda`."""
