"""Mechanisms that are fair under any rules, at the cost of strategyproofness.

Read `cutoff`, then its steps: `adjustment`, `lower_bounds` with `tightening`, and `programs`. `repair` comes last.
"""
