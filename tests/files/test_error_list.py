"""The loader's errors and notices say where they are."""

import pytest

from quotamatch.diagnostics import Span
from quotamatch.errors import InputError
from quotamatch.files.load import load
from tests.files.samples import TABLES, load_only, load_with


def raised(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value


def test_an_error_in_a_row_has_its_source_its_row_and_its_hint(tmp_path):
    error = raised(load_with, tmp_path, preferences="student,college,rank\nZoë,École,1\n\nNA,Oak Hil,1\n")
    (found,) = error.diagnostics
    assert (found.code, found.source) == ("bad-row", str(tmp_path / "preferences.csv"))
    assert (found.span, found.hint, str(found)) == (Span(4, None, 4, None), "Did you mean 'Oak Hill'?", str(error))


def test_an_error_about_a_whole_table_has_no_span(tmp_path):
    (found,) = raised(load_with, tmp_path, colleges="college,seats,quota\na,1,2\n").diagnostics
    assert (found.code, found.source, found.span) == ("bad-table", str(tmp_path / "colleges.csv"), None)
    assert found.hint == "Say which with `column={'capacity': NAME}`, or rename one."


def test_the_mistakes_of_several_columns_are_all_counted(tmp_path):
    colleges = [["college", "capacity", "minimum"], *([f"c{k}", "many", "few"] for k in range(30))]
    error = raised(load_only, tmp_path, {"student_count": 1}, colleges=colleges)
    assert str(error).splitlines() == [*map(str, error.diagnostics), "... and 40 more"]
    assert {(each.code, each.source) for each in error.diagnostics} == {("bad-row", str(tmp_path / "colleges.csv"))}


def test_a_file_that_is_no_table_has_lines(tmp_path):
    (path := tmp_path / "votes.soi").write_text("1: 1,2\n1: 2,2\n")
    (found,) = raised(load, preferences=path).diagnostics
    assert found.span == Span(2, None, 2, None) and str(found) == f"{path}, line 2: an alternative appears twice."


def test_notices_are_diagnostics(tmp_path):
    idle, unused, _ = load_with(tmp_path, {"keep_last": True}).input_notices
    assert (idle.code, idle.severity, idle.source) == ("option", "notice", None)
    assert str(idle) == "`keep_last=True` is not needed: nobody answered twice."
    assert (unused.code, unused.source) == ("unused", str(tmp_path / "colleges.csv"))
    assert unused.message == f"1 column not used: {TABLES['colleges'][0][2]!r}."
