"""The papers' definitions in plain, slow Python. Nothing here imports quotamatch."""
