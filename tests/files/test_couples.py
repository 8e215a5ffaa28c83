"""The table of couples, from files, frames and dictionaries."""

import polars as pl
import pytest

import quotamatch
from quotamatch import InputError, Market
from quotamatch.files.write.atomic import write_market
from quotamatch.files.write.tables import save_workbook
from tests.files.samples import load_only, refusal

HEADER = "student,partner,college,partner_college,rank\n"
TABLES = {
    "colleges": "college,capacity\nx,1\ny,2\n",
    "preferences": "student,college,rank\ns,x,1\ns,y,2\n",
    "couples": HEADER + "a,b,x,y,1\na,b,y,y,2\na,b,x,,2\n",
}
JOINT = [("x", "y"), [("y", "y"), ("x", None)]]


def loaded(folder, options=None, **changes):
    for name, text in (TABLES | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return quotamatch.load(folder, **options or {})


def built(**changes):
    given = {"preferences": {"s": ["x", "y"]}, "colleges": {"x": 1, "y": 2}, "couples": {("a", "b"): JOINT}}
    return Market.from_dicts(**given | changes)


@pytest.mark.parametrize(
    "text",
    [
        TABLES["couples"],
        HEADER + "a,b,x,,7\nb,a,y,y,7\nb,a,y,x,3\n",
        "Resident;Spouse;Hospital;Partner's hospital;Score\na;b;x;y;9,5\na;b;y;y;2\na;b;x;NA;2\na;b;y;x;0\n",
    ],
)
def test_every_way_to_write_a_joint_list_gives_one_market(tmp_path, text):
    assert loaded(tmp_path, couples=text).digest == built().digest


def test_a_frame_a_workbook_and_our_own_files_give_it_too(tmp_path):
    frames = {name: pl.read_csv(text.encode()) for name, text in TABLES.items()}
    save_workbook(tmp_path / "market.xlsx", frames, "market.xlsx")
    write_market(tmp_path / "written", built())
    markets = [quotamatch.load(**frames), *(quotamatch.load(tmp_path / name) for name in ("market.xlsx", "written"))]
    assert {market.digest for market in markets} == {built().digest}


def test_the_digest_covers_the_couples_and_only_where_there_are_some(tmp_path):
    others = [JOINT[:1], [("y", "x"), JOINT[1]], [JOINT[0], *JOINT[1]], []]
    assert len({built(couples={("a", "b"): each}).digest for each in [JOINT, *others]}) == 5
    empty = loaded(tmp_path, couples=HEADER)
    assert empty.digest == built(couples=None).digest and "has no couples" in empty.notices[0]


def test_partners_are_not_said_to_have_empty_lists(tmp_path):
    priorities = "college,student,rank\nx,a,1\nx,s,2\ny,b,1\ny,a,2\ny,s,3\n"
    assert loaded(tmp_path, priorities=priorities).notices == ()
    (notice,) = loaded(tmp_path, students="student\nb\nidle\ns\na\n").notices
    assert notice == "1 student with an empty list in the preferences: 'idle'."


def test_an_entry_that_a_college_rules_out_gets_a_notice():
    (notice,) = built(priorities={"x": ["a", "s"], "y": ["b", "s"]}).notices
    assert notice.startswith("1 joint choice left out") and "a and b" in notice


@pytest.mark.parametrize("preferences", [None, "student,college,rank\n"])
def test_all_students_may_be_in_couples(tmp_path, preferences):
    assert loaded(tmp_path, preferences=preferences).students == ["a", "b"]


def test_single_students_still_need_their_preferences(tmp_path):
    with pytest.raises(InputError, match="no preferences table"):
        loaded(tmp_path, preferences=None, students="student\na\nb\ns\n")


def test_a_student_count_says_that_the_couples_are_not_read(tmp_path):
    assert "couples are not read" in loaded(tmp_path, {"student_count": 5}).notices[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c,a,x,y,1", "'a' is in two couples: with 'c' here, and with 'b' in row 2"),
        ("c,s,x,y,1", "'s' is a partner, and is also in the preferences"),
        ("c,c,x,y,1", "'c' is her own partner"),
        ("a,b,y,z,3", "unknown college 'z'"),
        ("a,b,z,,3", "unknown college 'z'"),
        ("c,d,x,y,1", "unknown student 'd'"),
        ("c,,x,y,1", "the partner is empty"),
        ("b,a,y,x,3", "a duplicate: 'b' and 'a' already list this entry in row 2"),
        ("a,b,,,3", "both colleges are empty"),
        ("a,b,y,x,soon", "the rank 'soon' is not a number"),
        ("a,b,y,x,", "the rank is empty"),
        ("a,b,y,x,-1", "-1 is negative"),
    ],
)
def test_a_faulty_row_is_named_with_its_cause(tmp_path, row, cause):
    with pytest.raises(InputError) as error:
        loaded(tmp_path, couples=TABLES["couples"] + row + "\n", students="student\na\nb\nc\ns\n")
    (line,) = str(error.value).splitlines()
    assert f"couples.csv, row 5: {cause}" in line


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"couples": [("a", "b")]}, "must be a dictionary"),
        ({"couples": {"ab": JOINT}}, "two partners"),
        ({"couples": {("a", "b"): ("x", "y")}}, "pairs of colleges"),
        ({"couples": {("a", "b"): JOINT, ("b", "a"): [("y", None)]}}, "appears twice"),
        ({"couples": {("a", "b"): JOINT, ("b", "c"): []}}, "in two couples"),
        ({"couples": {("a", "s"): JOINT}}, "also in the preferences"),
        ({"couples": {("a", "b"): [("x", "z")]}}, "'z' is not among the colleges"),
        ({"complete_lists": True}, "`complete_lists=True`"),
        ({"weights": {("s", "x"): 1}}, "weights"),
        ({"students": {"s": {"endowment": "x"}, "a": {}, "b": {}}}, "couples together with the students' endowments"),
    ],
)
def test_faulty_dictionaries_and_options_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        built(**changes)


def test_the_lottery_in_a_joint_list_does_not_depend_on_the_order_of_the_rows():
    def first_entry(students, seed):
        market = built(students=students, couples={("a", "b"): [[("x", "y"), ("y", "x")]]}, seed=seed)
        joint = market.joint_choices
        return {
            market.students[s]: market.colleges[c] for s, c in zip(joint.students[0], joint.colleges[0], strict=True)
        }

    drawn = [first_entry(["a", "b", "s"], seed) for seed in range(10)]
    assert drawn == [first_entry(["s", "b", "a"], seed) for seed in range(10)]
    assert {each["a"] for each in drawn} == {"x", "y"}


@pytest.mark.parametrize("slip", ["r01", "R-01", "R1"])
def test_a_partner_who_is_spelt_in_two_ways_is_refused(tmp_path, slip):
    couples = f"student,partner,college,partner_college\nR01,R02,A,A\nR03,{slip},A,A\n"
    message = refusal(load_only, tmp_path, colleges="college\nA\n", couples=couples)
    assert f"row 3: is '{slip}' the student 'R01' of row 2?" in message
    assert load_only(tmp_path, students=f"student\nR01\nR02\nR03\n{slip}\n").n == 4
