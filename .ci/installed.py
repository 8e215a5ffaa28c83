"""What .ci/wheel runs in each installation, from a folder that holds the residency example and a solver.py."""

import sys
from importlib import metadata, util
from pathlib import Path

import numpy as np

import quotamatch

site = Path(quotamatch.__file__).parents[1]
assert site.is_relative_to(sys.prefix), f"quotamatch was imported from {site}"
try:
    (site / "quotamatch" / "probe").touch()
except PermissionError:
    pass
else:
    sys.exit("The installation is not read-only.")
assert not [extra for extra in ("pulp", "pyomo", "distributed") if util.find_spec(extra)]

# Every file of the package, py.typed, the grammar and the templates among them.
shipped = Path("shipped.txt").read_text().splitlines()
assert "quotamatch/py.typed" in shipped
assert not (missing := [name for name in shipped if not (site / name).is_file()]), missing
assert "LICENSE" in [file.name for file in metadata.files("quotamatch")]

assert Path("starter.csv").read_text(encoding="utf-8-sig").startswith("student,college,rank")
residency = quotamatch.match(quotamatch.load("residency"), out="residency.xlsx")
assert residency.mechanism == "ms-gda" and residency.feasible and len(residency.stages) > 1
quotamatch.match(quotamatch.load("starter"), report="starter.html")
assert "city_limit" in Path("starter.html").read_text(encoding="utf-8")

# A market large enough to be compiled for. Its lists are complete, so every seat is filled.
preferences = np.random.default_rng(0).random((5_000, 10)).argsort(axis=1)
assert quotamatch.match(quotamatch.Market.from_arrays(preferences, capacity=[400] * 10)).placed == 4_000
assert "numba" in sys.modules
