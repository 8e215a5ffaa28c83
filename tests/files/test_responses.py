"""Which of a form's responses count: not previews, not the unfinished, not the older, and not two from one student."""

import pandas as pd
import pytest

import quotamatch
from tests.files.samples import as_csv, load_only, refusal, said, save, save_xlsx, stated

COLLEGES = "college,capacity\nOak,1\nElm,1\n"
OAK, ELM = {"Oak": 1, "Elm": 2}, {"Elm": 1, "Oak": 2}
CODES = ["StartDate", "Status", "Progress", "Finished", "RecordedDate", "ResponseId", "DistributionChannel"]
ENGLISH = [
    "Start Date",
    "Response Type",
    "Progress",
    "Finished",
    "Recorded Date",
    "Response ID",
    "Distribution Channel",
]
FRENCH = ["Date de début", "Type de réponse", "Progression", "Terminé", "Date enregistrée", "ID de réponse", "Canal"]
QUESTIONS = ["Student ID", "Rank these - Oak", "Rank these - Elm"]
HEADS = {
    "English": [[*CODES, "Q1", "Q2_1", "Q2_2"], ENGLISH + QUESTIONS],
    "French": [[*CODES, "Q1", "Q2_1", "Q2_2"], FRENCH + QUESTIONS],
    "in capitals": [[*map(str.upper, CODES), "Q1", "Q2_1", "Q2_2"], FRENCH + QUESTIONS],
    "labels alone": [ENGLISH + QUESTIONS],
    "codes alone": [CODES + QUESTIONS],
}


def response(student, first, day=1, status=0, progress=100, finished="True", channel="anonymous"):
    times = "2031-01-01 09:00:00", f"2031-01-0{day} 10:00:00"
    return [times[0], status, progress, finished, times[1], "R_a", channel, student, first, 3 - first]


def read(folder, preferences, **options):
    return load_only(folder, options, colleges=COLLEGES, preferences=preferences)


@pytest.mark.parametrize("head", HEADS)
def test_previews_and_tests_are_left_out(tmp_path, head):
    marks = [{"status": x} for x in (1, 2, 17, "Survey Test")] + [{"status": "?", "channel": "preview"}]
    rows = [*(response("", 1, **each) for each in marks), response("a", 1, status=16), response("b", 2, status=4)]
    market = read(tmp_path, HEADS[head] + rows)
    assert stated(market) == {"a": OAK, "b": ELM} and "5 responses left out" in said(market)


def test_previews_count_once_their_marks_are_left_out(tmp_path):
    rows = [*HEADS["French"], response("a", 1, status=1, channel="preview")]
    assert "--column unused=Status --column unused=DistributionChannel" in refusal(read, tmp_path, rows)
    assert stated(read(tmp_path, rows, column=["unused=Status", "unused=DistributionChannel"])) == {"a": OAK}


def test_another_table_may_have_a_status_and_dates(tmp_path):
    colleges = "college,Status,StartDate,EndDate\nOak,1,soon,later\nElm,2,2031-01-01,2031-02-01\n"
    assert load_only(tmp_path, colleges=colleges, preferences="student,1st\na,Oak\n").colleges == ["Oak", "Elm"]


@pytest.mark.parametrize(("head", "finished"), list(zip(HEADS, ("0", "Faux", "Falsch", "FALSE", "?"), strict=True)))
def test_an_unfinished_response_counts_only_if_there_is_no_other(tmp_path, head, finished):
    broken = {"finished": finished, "progress": 40}
    rows = [
        response("a", 2, 9, **broken),
        response("a", 1, 2),
        response("a", 2, 8, **broken),
        response("b", 2, **broken),
    ]
    market = read(tmp_path, HEADS[head] + rows, keep_last=True)
    assert stated(market) == {"a": OAK, "b": ELM}
    assert "so it is left out: 'a'" in said(market) and "as far as it goes: 'b'" in said(market)


def test_so_it_is_in_a_workbook_a_frame_and_moodle(tmp_path):
    rows = [*HEADS["French"], response("t", 1, status=1), response("a", 1), response("a", 2, 2, finished=False)]
    path = save(tmp_path, export=rows) / "export.csv"
    moodle = pd.DataFrame(
        {"Username": ["a", "a"], "Complete": ["y", "n"], "Q1_Rank->Oak": [1, 2], "Q1_Rank->Elm": [2, 1]}
    )
    for source in (pd.read_csv(path), save_xlsx(tmp_path / "export.xlsx", {"all": rows}), moodle):
        assert stated(quotamatch.load(preferences=source, capacity=1, keep_last=True)) == {"a": OAK}
    market = read(tmp_path, rows, keep_last=True, column=["unused=Status", "unused=Finished"])
    assert stated(market) == {"t": OAK, "a": ELM}


@pytest.mark.parametrize("head", HEADS)
def test_the_recorded_date_says_which_is_later(tmp_path, head):
    rows = [response("a", 1, 1), response("a", 2, 2)]
    assert stated(read(tmp_path, HEADS[head] + rows, keep_last=True)) == {"a": ELM}
    assert "not the latest" in refusal(read, tmp_path, HEADS[head] + rows[::-1], keep_last=True)


def timed(header, first, second, other=""):
    rows = [[header, "student", "1st", "2nd"], [first, "a", "Oak", "Elm"], [second, "a", "Elm", "Oak"]]
    return as_csv([*rows, [other or second, "b", "Oak", ""]])


@pytest.mark.parametrize(
    ("header", "earlier", "later", "other"),
    [
        ("Submitted on:", "13/09/2031 10:00:00", "20/09/2031 09:00:00", ""),
        ("Abgegeben am:", "02.09.2031 10:00", "01.10.2031 09:00", ""),
        ("Date submitted", "2031-09-02", "2031-09-03", ""),
        ("Marca temporal", "2031/09/02 11:00:00 a.\xa0m. GMT+2", "2031/09/02 1:00:00 p.\xa0m. GMT+2", ""),
        ("Timestamp", "9/2/31 12:30\u202fAM", "9/2/31 1:00\u202fAM", ""),
        ("Timestamp", "Tuesday, 2 September 2031, 9:00 PM", "Wednesday, 1 October 2031, 9:00 AM", ""),
        ("Timestamp", "9/12/2031 9:00:00", "10/1/2031 9:00:00", "9/30/2031 9:00:00"),
        ("Timestamp", "10/1/2031 9:00:00", "9/12/2031 9:00:00", "30/9/2031 9:00:00"),
    ],
)
def test_the_last_row_must_be_the_latest(tmp_path, header, earlier, later, other):
    assert stated(read(tmp_path, timed(header, earlier, later, other), keep_last=True))["a"] == ELM
    assert "not the latest" in refusal(read, tmp_path, timed(header, later, earlier, other), keep_last=True)


@pytest.mark.parametrize("dates", [("9/12/2031 9:00", "10/1/2031 9:00"), ("10-01-2031", "09-12-2031")])
def test_dates_that_read_both_ways_are_refused_until_the_rows_decide(tmp_path, dates):
    text = timed("Timestamp", *dates)
    assert "whether the day or the month comes first" in refusal(read, tmp_path, text, keep_last=True)
    assert stated(read(tmp_path, text, keep_last=True, column="timestamp="))["a"] == ELM


def test_timestamps_that_cannot_be_read_are_said_to_be_unchecked(tmp_path):
    assert "could not be read" in said(read(tmp_path, timed("Timestamp", "Tue", "Mon"), keep_last=True))


def anonymous(asked, *answers, head="ID,Start time,Email"):
    rows = (f"{number},9/1/31 10:00:00,anonymous,{who},Oak;Elm;\n" for number, who in enumerate(answers, 1))
    return f"{head},{asked},Rank these\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        anonymous("What is your name?", "Ana Li", "Bo", "ana li"),
        anonymous("First name,Last name", "Ana,Li", "Ana,Wu", "Ana,Li"),
        anonymous("Name2,Email2", "Ana,a@x", "Bo,b@x", "Anna,A@x"),
        anonymous("Nom2", "Ana", "Bo", "Ana", head="Id,Heure de début,Adresse de messagerie"),
    ],
)
def test_numbered_responses_of_one_student_are_refused(tmp_path, text):
    assert "rows 2 and 4 both give" in refusal(read, tmp_path, text)
    assert read(tmp_path, text, column="student=ID").students == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        (anonymous("Name2,Email2", "Ana,a@x", "Ana,b@x"), False),
        (anonymous("Name2,Tutor's name", "Ana,Li", "Bo,Li"), False),
        (anonymous("Name2", "Ana", "Bo").replace("anonymous", "névtelen"), False),
        (anonymous("Year", 1, 1), True),
        ("ID,Name,Rank these\n1,Ana,Oak;Elm\n2,Ana,Elm;Oak\n", False),
    ],
)
def test_namesakes_and_unknown_students_are_read(tmp_path, text, is_warned):
    market = read(tmp_path, text)
    assert (market.students, "only numbers the responses" in said(market)) == (["1", "2"], is_warned)


def test_only_moodle_has_negative_numbers_for_no_rank(tmp_path):
    text = "Username,Q01_Rate->Oak,Q01_Rate->Elm\na,-1,-1\nb,-999,-999\nc,2,-1\n"
    market = read(tmp_path, text, values="scores", fill_empty_lists=True)
    assert (stated(market), market.filled.tolist()) == ({"a": {}, "b": {}, "c": {"Oak": 1}}, [False, True, False])
    assert "-1 is negative" in refusal(read, tmp_path, text.replace("->", " - "), values="scores")
