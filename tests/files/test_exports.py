"""What forms and other programs write, with a table of colleges and as the one sheet of a market."""

import re
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given

import quotamatch
from quotamatch.files.load import load
from tests.files.samples import load_only, refusal, said, save, stated
from tests.markets import dice, examples

COLLEGES = "college,capacity\nAsh,1\nElm,1\nOak Hill,1\n"
LISTS = {"Ana": {"Oak Hill": 1, "Elm": 2}, "Bo": {"Elm": 1, "Ash": 2}}
IMPORTS = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in ("startDate", "progress", "QID1", "2_1", "2_2", "2_3"))
ASKED = "Rank these - best first"
QUALTRICS = (
    "StartDate,Progress,Q1,Q2_1,Q2_2,Q2_3\n"
    f"Start Date,Progress,What is your student number?,{ASKED} - Ash,{ASKED} - Elm,{ASKED} - Oak Hill\n"
    "{}2031-01-01 10:00:00,100,Ana,,2,1\n2031-01-01 11:00:00,100,Bo,2,1,\n"
)
EXPORTS = {
    "wide": ("student,1st choice,2nd choice\nAna,Oak Hill,Elm\nBo,Elm,Ash\n", {}),
    "long": ("student,project,rank\nAna,Oak Hill,1\nAna,Elm,2\nBo,Elm,1\nBo,Ash,2\n", {}),
    "Microsoft Forms": (
        "Id,Start time,Completion time,Email,Name,Put these in order\n"
        "1,9:00,9:01,anonymous,Ana,Oak Hill;Elm;\n2,9:05,9:09,anonymous,Bo,Elm;Ash;\n",
        {"column": {"student": "Name"}},
    ),
    "Microsoft Forms, branching": ("Name,Arts,Science\nAna,Oak Hill;Elm;,\nBo,,Elm;Ash;\n", {}),
    "the list first": ("Ranking,Email,Student\nOak Hill;Elm,a@x,Ana\nElm;Ash,b@x,Bo\n", {}),
    "commas in a cell": ('student,choices\nAna,"Oak Hill, Elm"\nBo,"Elm, Ash"\n', {}),
    "lines in a cell": ('student,Ranking\nAna,"Oak Hill\nElm"\nBo,"Elm\nAsh"\n', {}),
    "Python's lists": ("student,preferences\nAna,\"['Oak Hill', 'Elm']\"\nBo,\"['Elm', 'Ash']\"\n", {}),
    "Moodle": (
        "ID,Username,First name,Surname,ID number,Email address,Ash,Elm,Oak Hill\n"
        "7,Ana,A,X,1001,a@x,0,1,2\n8,Bo,B,Y,1002,b@x,1,2,0\n",
        {"values": "scores", "column": {"student": "Username"}},
    ),
    "Moodle's questionnaire": ("Username,Q01_Rank->Ash,Q01_Rank->Elm,Q01_Rank->Oak Hill\nAna,,2,1\nBo,2,1,\n", {}),
    "Qualtrics": (QUALTRICS.replace("{}", IMPORTS + "\n"), {}),
    "Qualtrics, under a title": ("Spring survey\n" + QUALTRICS.replace("{}", IMPORTS + "\n"), {}),
    "Qualtrics, two rows": (QUALTRICS.replace("{}", ""), {"column": {"student": "Q1"}}),
    "several grids": (
        "Timestamp,Name,Rank A [Ash],Rank B [Elm],Rank B [Oak Hill],Lunch [Mon],Lunch [Tue]\n"
        "t,Ana,,2,1,1,2\nt,Bo,2,1,,2,1\n",
        {},
    ),
    "choices that branch": (
        "Name,Arts [1st choice],Arts [2nd choice],Law [1st choice],Law [2nd choice]\n"
        "Ana,Oak Hill,Elm,,\nBo,,,Elm,Ash\n",
        {},
    ),
    "words": (
        "student,Ash,Elm,Oak Hill\nAna,never,Fine,GOOD\nBo,Fine,Good,Never\n",
        {"scale": "Good,Fine", "veto": "Never"},
    ),
    "words with commas": (
        'Name,Q [Ash],Q [Elm],Q [Oak Hill]\nAna,No,OK,"Yes, please"\nBo,OK,"Yes, please",No\n',
        {"scale": ["Yes, please", "OK"], "veto": ["No"]},
    ),
    "words, long": (
        "student,college,interest\nAna,Oak Hill,high\nAna,Elm,low\nAna,Ash,none\nBo,Elm,high\nBo,Ash,low\n",
        {"scale": ["high", "low"], "veto": "none"},
    ),
    "a veto among ranks": ("student,Ash,Elm,Oak Hill\nAna,X,2,1\nBo,2,1,X\n", {"values": "ranks", "veto": "x"}),
    "a veto among long ranks": (
        "student,college,rank\nAna,Oak Hill,1\nAna,Ash,no\nAna,Elm,2\nBo,Elm,1\nBo,Ash,2\n",
        {"veto": "no"},
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_as_it_is_with_or_without_a_table_of_colleges(tmp_path, export):
    text, options = EXPORTS[export]
    alone = load_only(tmp_path, options | {"capacity": 1}, preferences=text)
    market = load_only(tmp_path, options, colleges=COLLEGES)
    assert (stated(market), alone.digest) == (LISTS, market.digest)


def test_a_frame_of_a_qualtrics_export(tmp_path):
    path = save(tmp_path, preferences=EXPORTS["Qualtrics"][0]) / "preferences.csv"
    assert stated(load(preferences=pd.read_csv(path), capacity=1)) == LISTS


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("student,choices\nAna,Oak Hill;Elm\nBo,Elm;Asch\n", {}, "row 3: unknown college 'Asch'. Did you mean 'Ash'?"),
        ("student,Want,Know\nAna,Ash;Elm,Elm;Ash\n", {}, "which of 'Want', 'Know' holds the list?"),
        ("student,Ash,Elm\nAna,Good,Meh\n", {"scale": "Good"}, "row 2: 'Meh' is in neither --scale nor --veto"),
        ("student,Ash,Elm\nAna,Good,Bad\n", {"scale": "Good,Bad", "veto": "bad"}, "'bad' stands twice"),
        ("student,Ash,Elm,Oak Hil\nAna,Good,Good,Good\n", {"scale": "Good"}, "Did you mean 'Oak Hill'?"),
        ("student,Ash,Elm\nAna,0.5,1\nTotal,0.5,1\n", {}, "row 3: 'Total' looks like a sum"),
        ("master_rank\n1\n", {}, "besides 'master_rank', it has no column for the ids"),
        ("student,Ash,Elm,height\nAna,0.5,1,170\n", {}, "--column unused=NAME"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, options, expected):
    assert expected in refusal(load_only, tmp_path, options, colleges=COLLEGES, preferences=text)


def test_a_list_beside_the_choices_is_not_taken_for_them(tmp_path):
    text = "student,1st choice,2nd choice,Visited\nAna,Oak Hill,Elm,Ash;Elm\nBo,Elm,Ash,Ash;Elm\n"
    market = load_only(tmp_path, colleges=COLLEGES, preferences=text)
    assert stated(market) == LISTS and "not used: 'Visited'" in said(market)


def test_one_sheet_refuses_a_college_spelt_in_two_ways_and_says_what_it_found(tmp_path):
    options = {"capacity": 2}
    assert "are 'Oak' and 'oak' one" in refusal(load_only, tmp_path, options, preferences="student,1st\nx,Oak\ny,oak\n")
    market = load_only(tmp_path, options, preferences="student,1st\nx,Oak\n", priorities="college,1st\nOak,x\nElm,x\n")
    assert (market.colleges, market.capacity.tolist()) == (["Oak", "Elm"], [2, 2])
    assert "the colleges are those that it names: 'Oak'" in said(market)
    assert "--capacity N will do" in refusal(load, tmp_path)


def test_one_sheet_tells_a_students_own_numbers_from_colleges_with_like_names(tmp_path):
    text = "Name,Student number,GPA,Time series,Lie groups,Optics,Comments\nAna,17,3.5,1,2,,\n"
    assert load_only(tmp_path, {"capacity": 1, "values": "ranks"}, preferences=text).colleges == [
        "Time series",
        "Lie groups",
        "Optics",
    ]


def test_colleges_that_a_list_can_add_to_the_rules_void_strategyproofness(tmp_path):
    plain = load_only(tmp_path, {"capacity": 1}, preferences=EXPORTS["wide"][0])
    assert "strategyproof" in quotamatch.match(plain).guarantees
    ruled = load(tmp_path, capacity=1, rules_text="count(colleges) <= size(colleges) - 2")
    assert "a list can change the rules" in quotamatch.match(ruled).caveats[0]


def test_the_capacity_takes_the_place_of_a_column(tmp_path):
    market = load_only(tmp_path, {"capacity": 4}, colleges=COLLEGES, preferences=EXPORTS["wide"][0])
    assert market.capacity.tolist() == [4] * 3 and "--capacity takes the place of the column" in said(market)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("student,1st choice,merit,2nd choice,year\nAna,Elm,2,Ash,1\nBo,Elm,1,Ash,2\nCy,Elm,3,Ash,2\n", None),
        ("student,merit,year,Ash,Elm\nAna,2,1,2,1\nBo,1,2,2,1\nCy,3,2,2,1\n", "ranks"),
        ("student,merit,year,list\nAna,2,1,Elm;Ash\nBo,1,2,Elm;Ash\nCy,3,2,Elm;Ash\n", None),
        ("student,college,merit,year\nAna,Elm,2,1\nAna,Ash,,\nBo,Elm,1,2\nBo,Ash,1,2\nCy,Elm,3,\nCy,Ash,,2\n", None),
    ],
)
def test_a_students_own_columns_may_stand_beside_her_choices(tmp_path, text, values):
    options = {
        "column": {"master_rank": "merit"},
        "values": values,
        "rules_text": "count(Ash, students where year == 1) == 0",
    }
    market = load_only(tmp_path, options, colleges=COLLEGES, preferences=text)
    assert quotamatch.match(market).matching == {"Ana": None, "Bo": "Elm", "Cy": "Ash"}
    assert "not used" not in said(market)


def test_they_come_from_her_last_answer_and_must_agree_in_a_long_table(tmp_path):
    text = "student,master_rank,endowment,1st choice\nAna,1,Ash,Elm\nBo,2,,Elm\nAna,3,Oak Hill,Elm\n"
    market = load_only(
        tmp_path, {"keep_last": True}, colleges=COLLEGES, preferences=text, students="student\nCy\nAna\nBo\n"
    )
    assert (market.master_list.tolist(), market.endowment.tolist()) == ([2, 1, 0], [-1, 2, -1])
    message = refusal(load_only, tmp_path, preferences="student,college,master_rank\nAna,Elm,1\nAna,Ash,2\n")
    assert "row 2: 'Ana' has '1' as her 'master_rank' here, but '2' in row 3" in message


def test_a_college_of_two_columns_is_found_however_the_lists_write_it(tmp_path):
    options = {
        "column": {"college": ["Institute", "Branch"]},
        "rules_text": "for i in colleges by Institute: count(i) <= 1",
    }
    colleges = "Institute,Branch,Seats\nI1,Civil,2\nI1,Maths,2\nI2,Civil,2\n"
    for text in (
        "student,Institute,Branch,rank\nx,I1,Maths,1\ny,I1,Civil,1\ny,I2,Civil,2\n",
        "student,1st choice,2nd choice\nx,I1 - Maths,\ny,I1 Civil,I2 / Civil\n",
    ):
        market = load_only(tmp_path, options, colleges=colleges, preferences=text)
        assert (quotamatch.match(market).matching, market.notices) == ({"x": "I1 / Maths", "y": "I2 / Civil"}, ())


def test_one_who_vetoed_everything_has_answered(tmp_path):
    options = {"scale": "Yes", "veto": "No", "fill_empty_lists": True}
    market = load_only(tmp_path, options, colleges=COLLEGES, preferences="student,Ash,Elm\nAna,No,No\nBo,,\nCy,Yes,\n")
    result = quotamatch.match(market)
    assert (result.matching["Ana"], result.placed) == (None, 2)
    assert "marked as unacceptable" in " ".join(market.with_options(complete_lists=True).notices)


def test_one_whom_every_college_vetoed_is_not_added_to_their_lists(tmp_path):
    tables = {"preferences": "student,1st\nAna,\nBo,\nCy,Ash\n", "priorities": "student,Ash\nAna,0\nBo,\nCy,0.5\n"}
    result = quotamatch.match(load_only(tmp_path, {"fill_empty_lists": True}, colleges=COLLEGES, **tables))
    assert (result.matching["Ana"], result.placed) == (None, 2)


def test_a_category_may_be_vetoed(tmp_path):
    names = "# CATEGORY NAME 1: Yes\n# CATEGORY NAME 2: Maybe\n# CATEGORY NAME 3: No\n"
    (tmp_path / "preferences.cat").write_text(names + "1: 1,{},{2,3}\n1: {},{3,2},1\n")
    assert stated(load(tmp_path)) == {"1": {"1": 1, "2": 2, "3": 2}, "2": {"2": 1, "3": 1, "1": 3}}
    assert stated(load(tmp_path, veto="no", capacity=1)) == {"1": {"1": 1}, "2": {"2": 1, "3": 1}}


def instance(folder, text):
    (folder / "instance.txt").write_text(text)
    return load(folder / "instance.txt")


@pytest.mark.parametrize(
    ("colleges", "capacity", "minimum"),
    [
        ("1 2 2 1\n2 1 (3 1)\n", [2, 1], None),
        ("1: 0: 2: 2 1\n2: 1: 1: (3 1)\n\ninstance generation parameters\nskew: 1\n", [2, 1], [0, 1]),
        ("1 0 2 2 1\n2 1 1 (3 1)\n", [2, 1], [0, 1]),
        ("1: 2: 2 1\n2: 1: ( 3 1 )\n", [2, 1], None),
        ("1 2 1\n2 (3 1)\n", [1, 1], None),
    ],
)
def test_a_glasgow_instance(tmp_path, colleges, capacity, minimum):
    market = instance(tmp_path, "3 2\n1 (1 2)\n2: 1\n3 2\n" + colleges)
    assert stated(market) == {"1": {"1": 1, "2": 1}, "2": {"1": 1}, "3": {"2": 1}}
    assert stated(market, "priorities") == {"1": {"2": 1, "1": 2}, "2": {"3": 1, "1": 1}}
    floors = market.college_table.whole_numbers("minimum", 0)
    assert (market.capacity.tolist(), None if floors is None else floors.tolist()) == (capacity, minimum)
    assert load(preferences=tmp_path / "instance.txt").digest == market.digest


def test_a_glasgow_instance_with_lecturers_who_have_quotas_and_no_lists(tmp_path):
    market = instance(tmp_path, "2 2 1\n1: 1\n2: 2\n1: 0: 1: 1\n2: 0: 1: 1\n1: 0: 1: 1: \n")
    assert quotamatch.match(market).matching == {"1": "1", "2": None}
    assert "(lecturers): 1 column not used: 'target'" in said(market)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 1\n1 1\n1 1 1\n", "says 2 students, 1 college, but 2 lines"),
        ("1 1\n1 2\n1 1 1\n", "line 2: there is no college 2"),
        ("1 1\n1 (1\n1 1 1\n", "line 2: '1 (1' is not a number and a list"),
        ("2 1\n1 1\n1 1\n1 1 1\n", "line 3: 1 has line 2 already"),
        ("1 1\n1: 1\n1: 1: 7\n", "line 3: there is no student 7"),
        ("1 1 1\n1 1\n1 1 4\n1 1 1\n", "line 3: there is no lecturer 4"),
        ("2 1\n1 1\n2 1\n1 0 2\n", "a minimum and a capacity?"),
        ("3 2 1\n1 1\n2 1\n3 2\n1 1 1\n2 1 1\n1 2 2 1\n", "rank their projects"),
        ("5000001 1\n", "past the limit"),
    ],
)
def test_a_faulty_glasgow_instance(tmp_path, text, expected):
    assert expected in refusal(instance, tmp_path, text)


MARKETS = [
    *(({"preferences": text}, options | {"capacity": 1}) for text, options in EXPORTS.values()),
    *(({"preferences": text, "colleges": COLLEGES}, options) for text, options in EXPORTS.values()),
    *[
        (
            {
                "colleges": "a,b,Max Size,tutor\nI,x,1,T\nI,y,2,U\n",
                "tutors": "tutor,capacity,minimum\nT,1,0\nU,2,1\n",
                "preferences": "student,master_rank,1st,2nd\ns,2,I x,I y\nt,1,I y,\n",
                "priorities": "tutor,ranking\nT,s;t\nU,t\n",
            },
            {"column": {"college": ["a", "b"]}, "fill_empty_lists": True, "keep_last": True},
        ),
        ({"instance": "2 2 1\n1: (1 2)\n2: 2\n1: 0: 1: 1\n2: 0: 1: 1\n1: 0: 1: 2: 2 1\n"}, {}),
        ({"instance": "2 2\n1 (1 2)\n2 2\n1 1 1\n2 1 2 1\n"}, {}),
    ]
    * 6,
]


@examples(150)
@given(rng=dice())
def test_a_damaged_export_gives_a_market_or_a_refusal(rng, tmp_path_factory):
    tables, options = rng.choice(MARKETS)
    name, folder = rng.choice(list(tables)), tmp_path_factory.mktemp("damaged")
    pieces = re.findall(r"\w+|\W", tables[name])
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, 1, 2, 8, 99])] = [rng.choice([*pieces, "", "", "0", ",", "\n"])]
    save(folder, **tables | {name: "".join(pieces)})
    with suppress(quotamatch.InputError):
        market = load(folder / "instance.csv" if "instance" in tables else folder, **options)
        assert len(set(market.students)) == market.n > 0 and len(market.capacity) == market.m
        assert market.digest and all(market.notices)
