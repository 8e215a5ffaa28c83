"""Mechanisms that favour groups of students without a hard rule. Read `soft_bounds`, then `alpha_fair`."""
