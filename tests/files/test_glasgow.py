"""Marriages and hospitals in the Glasgow format look alike. Each is read as `algmatch` reads it, or is asked about."""

import re
from pathlib import Path
from random import Random

import pytest

from quotamatch import InputError, load, match
from tests.files.samples import refusal

REPORTED = Path(__file__).parents[1] / "reports" / "glasgow-marriage" / "instance.txt"


def matched(folder, text):
    (folder / "instance.txt").write_text(text)
    return match(load(folder / "instance.txt")).matching


def test_the_question_says_how_to_get_each_reading(tmp_path):
    asked = refusal(load, REPORTED)
    assert "line 4: is the 1 after the college's number its capacity, or its first choice" in asked
    capacity, marriage = re.findall("with '(.*?)'", asked)
    assert matched(tmp_path, REPORTED.read_text().replace("1 1 2", f"{marriage} 2")) == {"1": "1", "2": None}
    assert matched(tmp_path, REPORTED.read_text().replace("1 1 2", f"{capacity} 2")) == {"1": None, "2": None}


def test_capacities_with_no_lists_are_no_marriage(tmp_path):
    assert matched(tmp_path, "3 2\n1 1\n2 1\n3 2\n1 2\n2 1\n") == {"1": "1", "2": "1", "3": "2"}


@pytest.mark.parametrize("is_marriage", [False, True])
def test_lists_that_are_not_mutual_are_read_as_algmatch_reads_them(tmp_path, is_marriage):
    algmatch, rng, asked = pytest.importorskip("algmatch"), Random(0), 0
    for _ in range(25):
        lists = [rng.sample(range(1, 6), rng.randint(2, 5)) for _ in range(10)]
        quotas = [[] if is_marriage or at < 5 else [rng.randint(1, 6)] for at in range(10)]
        lines = ["5 5", *(" ".join(map(str, [at % 5 + 1, *quotas[at], *lists[at]])) for at in range(10))]
        try:
            ours = matched(tmp_path, "\n".join(lines))
        except InputError as error:
            answer = re.findall("with '(.*?)'", str(error))[is_marriage]
            ours = matched(tmp_path, "\n".join([*lines[:6], answer + lines[6][3:], *lines[7:]]))
            asked += 1
        (path := tmp_path / "theirs.txt").write_text("\n".join(lines))
        problem = algmatch.StableMarriageProblem if is_marriage else algmatch.HospitalResidentsProblem
        theirs = problem(filename=str(path)).get_stable_matching()["man_sided" if is_marriage else "resident_sided"]
        assert ours == {student[1:]: college[1:] or None for student, college in theirs.items()}
    assert asked == 25 if is_marriage else asked < 3
