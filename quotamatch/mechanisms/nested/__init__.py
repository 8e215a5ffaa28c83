"""Rules cut down by shape until they nest, so that one stage of GDA is enough.

Read `nested_gda`, then `shares` with the `shape` that it makes around the `reference` counts; then `forecast`, and
`rules_file`, which writes a shape down.
"""
