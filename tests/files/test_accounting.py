"""Each file, sheet, column and option is used, or is named in a notice, or is refused."""

import pytest

import quotamatch
from quotamatch import Market
from quotamatch.files.load import load, load_forecast
from quotamatch.hints import spelled
from quotamatch.market.tables.roles import quota_name
from tests.files.samples import CLEAN, TABLES, load_only, load_with, refusal, said, save, save_xlsx

LISTS = "student,choice 1,choice 2\ns1,A,B\ns2,A,B\ns3,A,B\n"
COLLEGES = "college,capacity\nA,1\nB,2\n"


def small(folder, options=None, **tables):
    return load_only(folder, options, **{"colleges": COLLEGES, "preferences": LISTS} | tables)


def test_every_file_that_is_not_read_is_named_but_not_the_commands_own(tmp_path):
    for name in ("caps.pdf", "other.csv", ".hidden", "~$lock.xlsx"):
        (tmp_path / name).write_text(LISTS)
    market = small(tmp_path, {"preferences": tmp_path / "other.csv"})
    assert market.notices == ("Not read, in the market's folder: 'preferences.csv', 'caps.pdf'.",)
    (tmp_path / "caps.pdf").unlink()
    (tmp_path / "other.csv").unlink()
    quotamatch.match(load(tmp_path), out=tmp_path / "m.csv")
    market = load(tmp_path)
    assert "'m.csv'" in market.notices[0]
    assert quotamatch.match(market, out=tmp_path / "m.csv").notices == []
    assert quotamatch.explain(market, tmp_path / "m.csv").notices == []
    assert "m.csv" not in " ".join(quotamatch.match(market, endowments=tmp_path / "m.csv").notices)


def test_a_file_that_may_describe_groups_gets_a_hint(tmp_path):
    market = small(tmp_path, colleges="college,capacity,tutor\nA,1,t\nB,2,t\n", tutor_loads="tutor,capacity\nt,1\n")
    assert "'tutor_loads.csv' was not read. If it describes each 'tutor', give --groups" in said(market)


def test_every_sheet_that_is_not_read_is_named(tmp_path):
    path = save_xlsx(tmp_path / "m.xlsx", TABLES | {"Budget": [["x"]]})
    assert "1 sheet not read: 'Budget'" in said(load(path))
    assert "3 sheets not read: 'students', 'priorities', 'Budget'" in said(load(colleges=path, preferences=path))


@pytest.mark.parametrize(
    ("rules", "unused"),
    [
        ("", ["'cost'", "'gender'"]),
        ("# by cost\nlet gender = 1", ["'cost'", "'gender'"]),
        ("for c in colleges: count(c) <= c.cost", ["'gender'"]),
        ('let f = students where Gender == "F"\nfor g in colleges by cost: count(g, f) <= 1', []),
        ("sum(s.cost for s in students at colleges) <= 1", ["'cost'", "'gender'"]),
    ],
)
def test_a_column_that_no_rule_names_is_named_in_a_notice(tmp_path, rules, unused):
    notices = tuple(map(str, load_with(tmp_path, {"rules_text": rules}).input_notices))
    assert [notice.rpartition("not used: ")[2][:-1] for notice in notices] == unused


def test_a_file_given_as_two_tables_has_no_unused_column(tmp_path):
    both = save(tmp_path, colleges=COLLEGES, sheet="student,merit rank,choice 1\ns1,2,A\ns2,1,A\n") / "sheet.csv"
    market = load(tmp_path, students=both, preferences=both)
    assert (market.notices, quotamatch.match(market).matching) == ((), {"s1": None, "s2": "A"})


def test_a_column_for_another_mechanism_is_named(tmp_path):
    market = small(tmp_path, colleges="college,capacity,target\nA,1,1\nB,2,1\n")
    assert quotamatch.match(market).notices == ["The colleges' target is not used: it is for fda, and da ran."]
    assert quotamatch.match(market, mechanism="fda").notices == []


@pytest.mark.parametrize(
    "header",
    ["MinSize,MaxSize", "min_team_size,max_team_size", "Minimum enrolment,Enrolment limit",
     "Min. no. of students,Vacancies", "lower,upper", "min per group,Max per project", "At least,At most"],
)  # fmt: skip
def test_a_plain_quota_is_read(tmp_path, header):
    market = small(tmp_path, colleges=f"college,{header}\nA,0,1\nB,2,3\n")
    assert (market.capacity.tolist(), market.college_table.whole_numbers("minimum", 0).tolist()) == ([1, 3], [0, 2])
    assert said(market).count("was read as the") == 2


def test_one_that_a_rule_reads_is_left_to_the_rule(tmp_path):
    rule = "for c in colleges: count(c) == 0 or count(c) >= c.min_size"
    market = small(tmp_path, {"rules_text": rule}, colleges="college,capacity,min_size\nA,3,3\nB,3,3\n")
    assert (market.college_table.column("minimum"), market.notices) == (None, ())


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Group size,x", "capacity"),
        ("Intake 2031,x", "capacity"),
        ("min to run,seats", "minimum"),
        ("LB,cap", "minimum"),
        ("Students needed,cap", "minimum"),
        ("Posts,x", "capacity"),
    ],
)
def test_a_doubtful_quota_is_asked_about(tmp_path, header, role):
    name, colleges = header.partition(",")[0], f"college,{header}\nA,1,2\nB,1,2\n"
    assert f"is the column '{name}' the {role}?" in refusal(small, tmp_path, colleges=colleges)
    assert load(tmp_path, column={role: name}).college_table.column(role)[0] == "1"
    assert f"not used: '{name}'" in said(load(tmp_path, column={role: ""}))
    assert name not in said(load(tmp_path, column={"unused": name}))


@pytest.mark.parametrize("name", ["min age", "Max distance", "floor", "minimum GPA", "name", "minor", "room size"])
def test_other_columns_are_no_quotas(name):
    assert quota_name(name) is None


@pytest.mark.parametrize(("name", "advice"), [("region_cap", "count(g) <= g.region_cap"), ("Max Size", "capacity=Max")])
def test_a_quota_that_needs_a_rule_stops_a_match_that_has_none(tmp_path, name, advice):
    market = small(tmp_path, colleges=f"college,capacity,region,{name}\nA,1,n,2\nB,2,n,2\n")
    for command in (quotamatch.match, quotamatch.optimize):
        assert advice in refusal(command, market)
    assert advice in spelled(quotamatch.match(market, mechanism="da").notices[0])
    assert advice in spelled(quotamatch.match(load(tmp_path, rules_text="")).notices[0])


def test_a_range_is_asked_about(tmp_path):
    assert "is the column 'Size' the capacity?" in refusal(small, tmp_path, colleges="college,Size\nA,1-3\nB,2 to 4\n")


def test_a_quota_beside_the_priorities_is_asked_about(tmp_path):
    tables = {"colleges": "college\nA\nB\n", "priorities": "college,seats,1st choice\nA,1,s1\nB,1,s2\n"}
    assert "is the column 'seats' the colleges' capacity?" in refusal(small, tmp_path, **tables)


def test_dictionaries_are_held_to_the_same():
    assert "priorities is empty" in refusal(Market.from_dicts, {"s": ["a"]}, {}, {"a": 1})
    assert "is 'Min Size' the minimum?" in refusal(Market.from_dicts, {"s": ["a"]}, None, {"a": {"Min Size": 1}})


def test_priorities_with_no_rows_are_refused(tmp_path):
    assert "no college would accept anybody" in refusal(small, tmp_path, priorities="college,student,rank\n")


@pytest.mark.parametrize("slip", ["S1", "ｓ１", "s-1", "s01"])
def test_an_id_only_in_the_priorities_may_not_be_a_slip(tmp_path, slip):
    message = refusal(small, tmp_path, priorities=f"college,student,rank\nA,s2,1\nA,{slip},2\n")
    assert f"row 3: is '{slip}' the student 's1'?" in message


def test_ids_that_differ_by_case_in_the_preferences_get_a_notice(tmp_path):
    assert "'s1' and 'S1' count as two students" in said(small(tmp_path, preferences=LISTS + "S1,B,A\n"))


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"colleges": "college,capacity,region\nA,1,#N/A\nB,1,n\n"}, "row 2 ('A'): '#N/A' in 'region'"),
        ({"preferences": LISTS + "#REF!,A,B\n"}, "row 5: '#REF!' is a spreadsheet's error"),
        ({"students": "student\ns1\ns2\ns3\n#N/A\n"}, "row 5: the student id is a spreadsheet's error"),
    ],
)
def test_an_error_saved_as_text_is_no_value(tmp_path, tables, expected):
    options = {"rules_text": 'count(colleges where region == "n") <= 1'}
    assert expected in refusal(small, tmp_path, options, **tables)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"column": {"master_rank": "cost"}}, "read as the colleges"),
        ({"column": {"capacity": "gender"}}, "belongs in the table of the colleges"),
        ({"column": {"weight": "cost"}}, "would have no effect"),
        ({"column": {"score": "cost"}}, "would have no effect"),
        ({"values": "scores"}, "the preferences plainly hold ranks"),
        ({"scale": "good,bad"}, "--scale can have no effect"),
        ({"capacity": 1, "column": {"capacity": "cost"}}, "Give one of them"),
        ({"capacity": -1}, "whole number"),
        ({"capacity": 1.5}, "whole number"),
        ({"scale": {"a", "b"}}, "not as a set"),
    ],
)
def test_an_option_that_can_have_no_effect_is_an_error(tmp_path, options, expected):
    assert expected in refusal(load_with, tmp_path, options)


def test_so_is_one_for_a_table_that_is_not_there_or_that_another_undoes(tmp_path):
    assert "there is no such table" in refusal(small, tmp_path, {"values": "priorities=ranks"})
    assert "--veto can have no effect" in refusal(small, tmp_path, {"veto": "no"})
    options = {"column": {"master_rank": "merit"}, "master_list": "lottery"}
    assert "Give one of them" in refusal(small, tmp_path, options, preferences="student,merit,1st\ns1,1,A\n")


@pytest.mark.parametrize("option", [{"values": "ranks"}, {"keep_last": True}, {"encoding": "cp1252"}, {"decimal": ","}])
def test_an_option_that_was_not_needed_gets_a_notice(tmp_path, option):
    market = load_with(tmp_path, option)
    assert market.digest == CLEAN.digest and "is not needed" in said(market)


def test_a_forecast_need_have_no_use_for_this_years_options(tmp_path):
    assert load_forecast(save(tmp_path, **TABLES), values="scores", scale="good").digest == CLEAN.digest


def test_a_forecast_that_is_no_market_is_refused_before_its_files_are_asked_for():
    assert "must be a Market" in refusal(quotamatch.compare, CLEAN, forecast="last-year")


def test_check_shows_how_each_table_was_read(tmp_path):
    colleges = "Project,Max Size,room,tutor\nA,1,x,t\nB,2,y,t\n"
    checked = quotamatch.check(small(tmp_path, colleges=colleges, tutors="tutor,capacity\nt,2\n"))
    assert [(each.table, each.shape, each.rows, each.columns, each.unused) for each in checked.tables] == [
        ("colleges", "roster", 2, {"college": ["Project"], "capacity": ["Max Size"], "groups": ["tutor"]}, ["room"]),
        ("tutor", "roster", 1, {"tutor": ["tutor"], "capacity": ["capacity"]}, []),
        ("preferences", "wide", 3, {"student": ["student"], "choice": ["choice 1", "choice 2"]}, []),
    ]


@pytest.mark.parametrize(
    ("name", "is_said"),
    [("Number of modules", True), ("maxCourses", True), ("credits required", True), ("previous school", False)],
)
def test_a_wish_for_several_places_is_said_to_be_unmet(tmp_path, name, is_said):
    market = load_only(tmp_path, colleges="college\nA\n", preferences=f"student,choice 1,{name}\nx,A,2\n")
    assert ("each student has one place" in said(market)) == is_said


@pytest.mark.parametrize("name", ["capacity_women", "project seats", "minimun"])
def test_a_column_that_a_rule_uses_is_not_asked_about(tmp_path, name):
    tables = {"colleges": f"project,{name}\nA,1\n", "preferences": "student,1st\nx,A\ny,A\n"}
    assert f"is the column '{name}'" in refusal(load_only, tmp_path, **tables)
    market = load_only(tmp_path, {"rules_text": f"for p in projects: count(p) <= p.`{name}`"})
    assert quotamatch.match(market).placed == 1
