"""Rules on seats: those that say who comes first for a seat, and are no formula on counts.

Read `base`, then the kinds: `reservations` (guarantees and set-asides), `reserve`, `soft_bounds` and `endowments`.
"""
