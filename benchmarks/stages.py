"""MS-GDA with exact stages, solver calls included, against GDA on the regional caps alone."""

import quotamatch
from benchmarks.timing import fastest, is_quick, within


def compare(n):
    def market(caps):
        return quotamatch.generate("national", students=n, colleges=n // 100, caps=caps)

    regional = market("regional")
    baseline, expected = fastest(lambda: quotamatch.match(regional, mechanism="gda"))
    assert quotamatch.match(regional, mechanism="ms-gda").matching == expected.matching
    for caps in ("crossing", "flexible"):
        staged = market(caps)
        seconds, result = fastest(lambda staged=staged: quotamatch.match(staged, mechanism="ms-gda"), runs=2)
        assert result.feasible
        exact = sum(stage.exact for stage in result.stages)
        within(f"{n:,} students, {caps}, {exact:,} of {len(result.stages):,} stages exact", seconds, baseline, 100)


if __name__ == "__main__":
    compare(10_000 if is_quick(__doc__) else 100_000)
