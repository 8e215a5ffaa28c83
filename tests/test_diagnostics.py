"""Errors and notices as data."""

import pickle
import re
from pathlib import Path

import pytest

import quotamatch
from quotamatch.deadline import Stop
from quotamatch.diagnostics import Diagnostic, Span, mistake, notice, whole_line
from quotamatch.errors import InputError, input_error, number_of_mistakes, raise_problems


@pytest.mark.parametrize(
    ("source", "span", "text"),
    [
        (None, None, "Wrong. Mend it."),
        ("a.csv", None, "a.csv: Wrong. Mend it."),
        ("a.csv", whole_line(3), "a.csv, row 3: Wrong. Mend it."),
        ("a.quota", Span(2, 5, 2, 9), "a.quota, line 2, column 5: Wrong. Mend it."),
    ],
)
def test_a_diagnostic_reads_as_its_place_its_message_and_its_hint(source, span, text):
    assert str(Diagnostic("syntax", "error", source, span, "Wrong.", "Mend it.")) == text


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("Unknown name 'x'. Did you mean 'y'?", "Did you mean 'y'?"),
        ("Is it the rank? If so, say it. If not, don't.", "If so, say it. If not, don't."),
        ("The college's id 'St. Give Up' is unknown.", None),
        ('The id "Mary\'s. If only" is unknown. Give another.', "Give another."),
        ("It is empty. It has no rows.", None),
    ],
)
def test_the_advice_is_the_hint_and_a_bare_sentence_reads_as_it_was(text, hint):
    found = notice(text)
    assert (str(found), found.hint, found.severity, found.source, found.span) == (text, hint, "notice", None, None)


@pytest.mark.parametrize(
    ("error", "code", "text"),
    [
        (InputError("No."), "input", "No."),
        (quotamatch.MechanismError("No."), "mechanism", "No."),
        (quotamatch.InfeasibleError("No."), "infeasible", "No."),
        (Stop("time ran out"), "undecided", "Time ran out."),
    ],
)
def test_an_error_with_plain_text_has_one_diagnostic(error, code, text):
    for each in (pickle.loads(pickle.dumps(error)), error, pickle.loads(pickle.dumps(error))):
        assert type(each) is type(error) and each.diagnostics == (Diagnostic(code, "error", None, None, text),)


def test_an_error_keeps_its_diagnostics_between_processes():
    error = input_error(mistake("bad-row", "No.", "a.csv", whole_line(2), place="a.csv, row 2 ('Ann')"), total=3)
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == "a.csv, row 2 ('Ann'): No.\n... and 2 more" and number_of_mistakes(copy) == 3
    assert copy.diagnostics == error.diagnostics and str(copy.diagnostics[0]) == "a.csv, row 2 ('Ann'): No."


def test_problems_may_be_plain_sentences():
    raise_problems([])
    with pytest.raises(InputError) as caught:
        raise_problems([f"No {k}." for k in range(25)], 1500)
    assert str(caught.value).splitlines() == [*map(str, caught.value.diagnostics), "... and 1,480 more"]
    assert len(caught.value.diagnostics) == 20


@pytest.mark.parametrize("package", ["files", "constraints/language"])
def test_no_message_spells_a_flag(package):
    for path in (Path(quotamatch.__file__).parent / package).rglob("*.py"):
        assert not re.findall(r"--[a-z{].*", path.read_text("utf-8"))


def test_a_results_notices_are_data_too():
    market = quotamatch.Market.from_dicts({"x": ["a"]}, rules="\nfor c in colleges: count(a) <= 1")
    result = quotamatch.match(market, fill_empty_lists=True)
    assert list(map(str, result.diagnostics)) == result.notices
    assert [(each.severity, each.span) for each in result.diagnostics] == [
        ("notice", None),
        ("notice", quotamatch.Span(2, 5, 2, 6)),
    ]


def test_a_bad_quota_has_its_row(tmp_path):
    (tmp_path / "colleges.csv").write_text("college,capacity\na,1\nb,many\n")
    (tmp_path / "preferences.csv").write_text("student,college,rank\nx,a,1\n")
    with pytest.raises(quotamatch.InputError) as refusal:
        quotamatch.load(tmp_path)
    (found,) = refusal.value.diagnostics
    assert (found.code, found.source.endswith("colleges.csv"), found.span.start_line) == ("bad-row", True, 3)
