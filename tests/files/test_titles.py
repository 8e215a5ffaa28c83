"""Every kind of table under a title, at two columns and at five, is read as it is without one."""

import polars as pl
import pytest

import quotamatch
from quotamatch.files.tables.matchings import read_matching
from tests.files.samples import as_csv, load_only, refusal, said, save_xlsx, stated

MARKET = {
    "colleges": "college,capacity,tutor/A,1,T/B,2,U/C,1,U/D,1,T",
    "students": "student/s1/s2/s3/s4",
    "preferences": "student,college,rank/s1,A,1/s2,B,1",
}
# Each table at its narrowest and at five columns. A slash ends a row.
KINDS = {
    "students": (
        "student,year/s1,1/s2,2/s3,2/s4,1",
        "student,year,p,q,r/s1,1,x,x,x/s2,2,y,y,y/s3,2,x,y,x/s4,1,y,x,y",
    ),
    "students, by id": ("id,house/s1,x/s2,y", "id,house,p,q,r/s1,x,x,x,x/s2,y,y,y,y"),
    "colleges": ("project,seats/A,1/B,2", "project,seats,p,q,r/A,1,x,x,x/B,2,y,y,y"),
    "colleges, with no capacity": ("project,area/A,x/B,y", "project,area,p,q,r/A,x,x,x,x/B,y,y,y,y"),
    "preferences, long": ("student,college/s1,A/s1,B/s2,B", "student,college,rank,p,q/s1,A,2,x,x/s1,B,1,y,y"),
    "preferences, wide": ("student,choice 1/s1,A/s2,B", "student,1st,2nd,3rd,4th/s1,A,B,C,D/s2,B,A,,"),
    "preferences, one cell": ("student,list/s1,A;B/s2,B;C", "student,list,p,q,r/s1,A;B,x,x,x/s2,B;C,y,y,y"),
    "preferences, matrix": ("student,A/s1,.5/s2,.2", "student,A,B,C,D/s1,.5,.4,.3,.2/s2,.1,.2,.3,.4"),
    "preferences, no corner": (",A,B/s1,.5,.1/s2,.2,.3", ",A,B,C,D/s1,.5,.4,.3,.2/s2,.1,.2,.3,.4"),
    "preferences, grid": ("Name,Rank [A]/s1,1/s2,1", "Name,Rank [A],Rank [B],Rank [C],Rank [D]/s1,1,2,3,4/s2,2,1,,"),
    "priorities, long": ("college,student/A,s1/A,s2/B,s2", "college,student,score,p,q/A,s1,2,x,x/A,s2,3,y,y"),
    "priorities, wide": ("college,1st/A,s1/B,s2", "college,1st,2nd,3rd,4th/A,s1,s2,s3,s4/B,s2,s1,,"),
    "priorities, matrix": ("college,s1/A,.5/B,.2", "college,s1,s2,s3,s4/A,.5,.4,.3,.2/B,.1,.2,.3,.4"),
    "priorities, by group": ("tutor,1st/T,s1/U,s2", "tutor,1st,2nd,3rd,4th/T,s1,s2,s3,s4/U,s2,s1,,"),
    "weights": ("student,college,weight/s1,A,1/s2,B,2", "student,college,weight,p,q/s1,A,1,x,x/s2,B,2,y,y"),
    "couples": (
        "student,partner,college,partner_college/s3,s4,A,B",
        "student,partner,college,partner_college,rank/s3,s4,A,B,1",
    ),
    "tutors": ("tutor,capacity/T,1/U,2", "tutor,capacity,p,q,r/T,1,x,x,x/U,2,y,y,y"),
    "tutors, by another word": ("who,Max load/T,1/U,2", "who,Max load,p,q,r/T,1,x,x,x/U,2,y,y,y"),
    "tutors, with no quota": ("tutor,room/T,x/U,y", "tutor,room,p,q,r/T,x,x,x,x/U,y,y,y,y"),
    "matching": ("student,college/s1,A/s2,B", "student,college,p,q,r/s1,A,x,x,x/s2,B,y,y,y"),
    "endowments": ("student,college/s1,A/s2,B", "student,college,p,q,r/s1,A,x,x,x/s2,B,y,y,y"),
}
# The first cell, and what fills the others.
TITLES = {
    "one cell": ("Students", ""),
    "every cell": ("Staff", "Limits"),
    "a merged cell, filled in": ("Projects", "Projects"),
    "known words": ("Projects", "Places"),
}
# Nothing tells these headers from a first row of data.
MAY_BE_REFUSED = ("preferences, no corner", "priorities, by group")


def rows_of(text):
    return [line.split(",") for line in text.split("/")]


def titled(rows, title):
    first, other = TITLES[title]
    rest = [f"{other} {letter}" if other not in ("", first) else other for letter in "xyz"]
    return [[first, other, *rest][: len(rows[0])], *rows]


def frame_of(rows):
    names = [name or f"Unnamed: {at}" for at, name in enumerate(rows[0])]
    return pl.DataFrame(
        rows[1:], schema=[name + " " * names[:at].count(name) for at, name in enumerate(names)], orient="row"
    )


FRAMES = {name: frame_of(rows_of(text)) for name, text in MARKET.items()}


def read(kind, source):
    table = kind.partition(",")[0]
    if table == "matching":
        return read_matching(source, quotamatch.load(**FRAMES))[0].tolist()
    return quotamatch.load(**FRAMES | ({"groups": {"tutor": source}} if table == "tutors" else {table: source})).digest


def saved(folder, rows):
    (folder / "table.csv").write_text(as_csv(rows))
    return folder / "table.csv"


@pytest.mark.parametrize("kind", KINDS)
def test_a_title_changes_nothing(tmp_path, kind):
    for rows in map(rows_of, KINDS[kind]):
        expected = read(kind, saved(tmp_path, rows))
        for title in TITLES:
            try:
                assert read(kind, saved(tmp_path, titled(rows, title))) == expected, (title, rows[0])
            except quotamatch.InputError as error:
                assert kind in MAY_BE_REFUSED and TITLES[title][1] and "table.csv" in str(error), (title, rows[0])


@pytest.mark.parametrize("kind", ["students", "tutors", "preferences, wide"])
def test_nor_does_it_in_a_workbook_or_a_frame(tmp_path, kind):
    rows = rows_of(KINDS[kind][0])
    expected = read(kind, saved(tmp_path, rows))
    assert read(kind, save_xlsx(tmp_path / "table.xlsx", {"one": titled(rows, "every cell")})) == expected
    assert (
        read(kind, frame_of(titled(rows, "one cell"))) == read(kind, frame_of(titled(rows, "every cell"))) == expected
    )


def test_two_titles_are_skipped_with_a_notice(tmp_path):
    tables = {name: rows_of(text) for name, text in MARKET.items()}
    market = load_only(tmp_path, **tables, tutors="Spring,Round\nStaff,Limits\ntutor,capacity\nT,0\nU,2\n")
    assert quotamatch.match(market).matching["s1"] is None and "the header is row 3" in said(market)
    assert "the header appears again" in refusal(
        load_only, tmp_path, tutors="tutor,capacity\ntutor,capacity\nT,0\nU,2\n"
    )


def test_a_student_called_max_keeps_her_ranks_in_words(tmp_path):
    text = "Name,Rank [A],Rank [B]\nMax,1st choice,2nd choice\n"
    assert stated(load_only(tmp_path, colleges="state,capacity\nID,1\nA,1\nB,1\n", preferences=text)) == {
        "Max": {"A": 1, "B": 2}
    }


@pytest.mark.parametrize(
    "students",
    ["student,status\nMax,resident", "who,status\nAna,student", "student,status,role\nIntern,student,resident"],
)
def test_a_first_row_with_header_words_stays_data(tmp_path, students):
    first = students.split()[1].partition(",")[0]
    tables = {"colleges": "college,area\nHospital,max\nB,3\n", "preferences": f"student,1st\n{first},Hospital\n"}
    assert stated(load_only(tmp_path, students=students, **tables)) == {first: {"Hospital": 1}}
