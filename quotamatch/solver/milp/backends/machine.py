"""The solver and the platform. Among equally good solutions, a solver's choice depends on both."""

import platform
from typing import NamedTuple

_PACKAGES = {"ortools": "OR-Tools", "pulp": "PuLP", "pyomo": "Pyomo", "highspy": "HiGHS"}


class Machine(NamedTuple):
    solver: str
    platform: str

    @classmethod
    def here(cls, solver: str = "ortools") -> "Machine":
        """`solver` is as `--solver` names it."""
        from importlib.metadata import PackageNotFoundError, version  # It is slow to import.

        family, _, own = solver.strip().lower().partition(":")
        found = []
        for package in (family, *["highspy"] * (family != "ortools" and "highs" in own)):
            try:
                found.append(f"{_PACKAGES[package]} {version(package)}")
            except PackageNotFoundError:
                found.append(_PACKAGES[package])
        return cls(" with ".join(found), f"{platform.system()} {platform.machine()}")

    def __str__(self) -> str:
        return f"{self.solver} on {self.platform}"

    @property
    def remark(self) -> str:
        return (
            f"{self} had a choice among answers, and another version or platform may choose otherwise. Keep the result "
            "itself, since a rerun there may not give it again"
        )
