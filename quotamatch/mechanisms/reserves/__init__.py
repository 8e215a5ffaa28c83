"""Mechanisms that favour groups of students without a hard rule. Read `two_step`, `soft_bounds` and `alpha_fair`."""
