"""Mechanisms that see the rules through an oracle. Read `sd`, `acda`, `ada`, `gda` and `ms_gda`."""
