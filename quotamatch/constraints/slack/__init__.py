"""How near some counts are to breaking each rule.

Read `move_conditions`, `activity` and `shortfalls`.
"""
