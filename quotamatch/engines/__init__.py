"""The fast loops that the mechanisms share.

Read `heaps` and `deferred_acceptance`; then `gda_laminar`, `gda_nested_caps`, `gda_oracle` and `reserved_seats`, which
plug choice functions into it; `top_trading_cycles`; `roth_peranson`; and `queues`, with `raising_cutoffs` and
`lowering_cutoffs`, which uses `skew_heaps`.
"""
