"""The rules as arrays that follow a change of counts, without evaluating everything again.

Read `slack_circuit`, `balance_trees` and `compiled_rules`; then `closed_form` and `laminar_oracle`, which mechanisms
use; then `move_evaluator` for moves from known counts.
"""
