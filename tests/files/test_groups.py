"""Tables of groups, and priorities that a group gives."""

import polars as pl
import pytest
from hypothesis import given

import quotamatch
from quotamatch.files.load import load
from tests.files.samples import load_only, refusal, said, save, save_xlsx, stated
from tests.markets import dice, examples

PROJECTS = "project,capacity,supervisor\nA,2,T\nB,2,T\nC,2,U\n"
LISTS = "student,choice 1,choice 2\ns1,A,C\ns2,B,C\ns3,B,C\n"
TABLES = {"projects": PROJECTS, "preferences": LISTS, "supervisors": "supervisor,capacity\nT,1\nU,5\n"}
CAPPED = {"s1": "A", "s2": "C", "s3": "C"}


def matched(folder, options=None, **tables):
    return quotamatch.match(load_only(folder, options, **TABLES | tables)).matching


@pytest.mark.parametrize(
    ("column", "file", "table"),
    [
        ("supervisor", "Supervisors", "Name,Max students\nT,1\nU,\n"),
        ("Supervisor ID", "supervisors", "name,id,supervisor_cap\nTess,T,1\nUma,U,2\n"),
        ("faculty", "faculties", "faculty,seats\nT,1\nU,2\nV,3\n"),
        ("campus", "campuses", "code,max load\nT,1\nU,2\n"),
        ("course", "courses", "course,capacity\nT,1\nU,2\n"),
    ],
)
def test_a_table_named_after_a_column_caps_its_groups(tmp_path, column, file, table):
    projects = PROJECTS.replace("supervisor", column)
    assert matched(tmp_path, projects=projects, **{"supervisors": None, file: table}) == CAPPED


def test_it_may_be_a_sheet_a_file_of_any_name_or_a_frame(tmp_path):
    rows = {name: [line.split(",") for line in text.split()] for name, text in TABLES.items() if name != "preferences"}
    rows["preferences"] = [line.split(",") for line in LISTS.splitlines()]
    digest = load(save_xlsx(tmp_path / "m.xlsx", rows)).digest
    save(tmp_path, **TABLES | {"supervisors": None, "staff": TABLES["supervisors"]})
    frame = pl.DataFrame({"who": ["T", "U"], "capacity": [1, 5]})
    for groups in (tmp_path / "staff.csv", [tmp_path / "staff.csv"], {"supervisor": frame}):
        assert load(tmp_path, groups=groups).digest == digest
    assert load(tmp_path).digest != digest
    assert "no column 'tutor'" in refusal(load, tmp_path, groups={"tutor": frame})


def test_its_minimum_is_a_rule_that_check_can_name(tmp_path):
    assert matched(tmp_path, supervisors="supervisor,minimum\nT,0\nU,2\n") == CAPPED
    checked = quotamatch.check(load_only(tmp_path, supervisors="supervisor,minimum\nT,2\nU,2\n"))
    assert (checked.feasible, checked.conflict) == (False, ["supervisor minimum"])
    assert "(the supervisor table)" in checked.conflict_rules[0].text


@pytest.mark.parametrize(
    "rule",
    [
        "for r in colleges by supervisor: count(r) <= r.funded",
        "for r in colleges by supervisor: count(r) <= r.capacity - 8",
        "count(colleges where funded == 1) <= 1",
    ],
)
def test_the_rules_read_its_columns_before_the_colleges_own(tmp_path, rule):
    assert matched(tmp_path, {"rules_text": rule}, supervisors="supervisor,capacity,funded\nT,9,1\nU,10,2\n") == CAPPED


def test_a_column_that_a_rule_reads_is_no_near_miss_of_the_capacity(tmp_path):
    options = {"rules_text": "for r in colleges by supervisor: count(r) <= r.supervisor_cap"}
    assert matched(tmp_path, options, supervisors="supervisor,supervisor_cap\nT,1\nU,2\n") == CAPPED


def test_groups_nest(tmp_path):
    supervisors, departments = "supervisor,department\nT,art\nU,law\n", "department,capacity\nart,1\nlaw,2\n"
    market = load_only(tmp_path, **TABLES | {"supervisors": supervisors, "departments": departments})
    assert (quotamatch.match(market).matching, market.notices) == (CAPPED, ())


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("supervisor,capacity\nT,1\nu,1\n", "row 4 ('C'): the supervisor 'U' is not in"),
        ("supervisor,capacity\nT,1\nU,1\nT,2\n", "supervisor 'T' appears twice, in rows 2 and 4"),
        ("supervisor,capacity\nT,1\nU,many\n", "row 3 ('U'): capacity must be a whole number"),
        ("supervisor,minimum\nT,0\nU,0\nV,1\n", "row 4 ('V'): it has a minimum, but no college"),
        ("supervisor,load\nT,1\nU,2\n", "is the column 'load' the capacity?"),
        ("T,1\nU,2\n", "Add a header row"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, table, expected):
    assert expected in refusal(matched, tmp_path, supervisors=table)


def test_many_colleges_outside_every_group_are_counted_rightly(tmp_path):
    projects = PROJECTS + "".join(f"p{j},1,\n" for j in range(30))
    assert "'p4' and 25 more" in said(load_only(tmp_path, **TABLES | {"projects": projects}))


def test_what_a_quota_does_not_cover_is_said(tmp_path):
    market = load_only(tmp_path, **TABLES | {"projects": PROJECTS.replace("C,2,U", "C,2,")})
    assert "do not cover 1 college with no 'supervisor': 'C'" in said(market)
    assert "no college has that supervisor: 'U'" in said(market)
    assert "no row for 'U'" in said(load_only(tmp_path, projects=PROJECTS, supervisors="supervisor,room\nT,x\n"))


@pytest.mark.parametrize(
    ("file", "text", "values"),
    [
        ("priorities", "supervisor,student,rank\nT,s3,1\nT,s1,2\nU,s1,1\n", None),
        ("priorities", "supervisor,1,2\nT,s3,s1\nU,s1,\n", None),
        ("priorities", "who,first,second\nT,s3,s1\nU,s1,\n", None),
        ("priorities", "Supervisor,Ranking\nT,s3;s1\nU,s1\n", None),
        ("priorities", "student,T,U\ns1,2,1\ns2,,\ns3,1,\n", "ranks"),
        ("supervisor_preferences", "supervisor,s1,s3\nT,2,1\nU,1,\n", "ranks"),
    ],
)
def test_a_group_may_give_the_priorities(tmp_path, file, text, values):
    market = load_only(tmp_path, {"values": values}, **TABLES | {file: text})
    assert stated(market, "priorities") == {"A": {"s3": 1, "s1": 2}, "B": {"s3": 1, "s1": 2}, "C": {"s1": 1}}
    assert quotamatch.match(market).matching == {"s1": "C", "s2": None, "s3": "B"}
    assert not [notice for notice in market.notices if "listing" in notice]


def test_the_priorities_may_stand_in_the_table_of_the_groups(tmp_path):
    both = save(tmp_path, **TABLES | {"supervisors": "supervisor,capacity,1st,2nd\nT,1,s3,s1\nU,1,s1,\n"})
    market = load(tmp_path, priorities=both / "supervisors.csv")
    assert quotamatch.match(market).matching == {"s1": "C", "s2": None, "s3": "B"}
    assert "not used" not in said(market)


def test_priorities_that_name_the_college_too_are_the_colleges(tmp_path):
    market = load_only(tmp_path, **TABLES | {"priorities": "supervisor,project,student,rank\nT,A,s1,1\nT,B,s2,1\n"})
    assert stated(market, "priorities") == {"A": {"s1": 1}, "B": {"s2": 1}, "C": {}}
    assert "unknown supervisor 'V'" in refusal(load_only, tmp_path, priorities="supervisor,1\nT,s1\nU,s1\nV,s2\n")


@pytest.mark.parametrize("mechanism", ["auto", "nested-gda", "cutoff"])
def test_groups_that_cross_run_as_the_same_rules_written_out(tmp_path, mechanism):
    colleges = "college,capacity,region,field\na,2,n,x\nb,2,n,y\nc,2,s,x\nd,2,s,y\n"
    lists = "student,1,2\n" + "".join(f"s{i},{'abcd'[i % 4]},{'abcd'[(i + 1 + i // 4) % 4]}\n" for i in range(8))
    rules = "for r in colleges by region: count(r) <= 3\nfor f in colleges by field: count(f) <= 3"
    written = load_only(tmp_path, {"rules_text": rules}, colleges=colleges, preferences=lists)
    tabled = load_only(tmp_path, regions="region,capacity\nn,3\ns,3\n", fields="field,capacity\nx,3\ny,3\n")
    results = [quotamatch.match(each, mechanism=mechanism) for each in (written, tabled)]
    assert (results[0].matching, results[0].guarantees) == (results[1].matching, results[1].guarantees)
    designed = quotamatch.design(tabled)
    assert designed.notices == []
    shares = quotamatch.match(load(tmp_path, rules_text=designed.rules), mechanism="gda")
    assert shares.matching == quotamatch.match(tabled, mechanism="nested-gda").matching


def projects_instance(rng):
    n, m = rng.randint(3, 40), rng.randint(2, 10)
    k = rng.randint(1, m)
    lecturer = {p: p if p <= k else rng.randint(1, k) for p in range(1, m + 1)}
    students = {s: rng.sample(range(1, m + 1), rng.randint(1, min(m, 4))) for s in range(1, n + 1)}
    applicants = {x: [s for s in students if x in map(lecturer.get, students[s])] for x in range(1, k + 1)}
    return {
        "students": students,
        "projects": {p: {"capacity": rng.randint(1, 4), "lecturer": lecturer[p]} for p in lecturer},
        "lecturers": {
            x: {"capacity": rng.randint(1, 6), "preferences": rng.sample(own, len(own))}
            for x, own in applicants.items()
        },
    }


@examples(25)
@given(rng=dice())
def test_algmatchs_student_project_allocation_agrees(rng, tmp_path_factory):
    algmatch, instance = pytest.importorskip("algmatch"), projects_instance(rng)
    students, projects, lecturers = instance.values()
    lines = [[len(students), len(projects), len(lecturers)], *([s, *own] for s, own in students.items())]
    lines += [[p, *each.values()] for p, each in projects.items()]
    lines += [[x, each["capacity"], *each["preferences"]] for x, each in lecturers.items()]
    folder = tmp_path_factory.mktemp("projects")
    (path := folder / "instance.txt").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    problem = algmatch.StudentProjectAllocation(filename=str(path), optimised_side="students")
    theirs = {s[1:]: p[1:] or None for s, p in problem.get_stable_matching()["student_sided"].items()}
    save(
        folder,
        projects=[["project", "capacity", "lecturer"], *([p, *each.values()] for p, each in projects.items())],
        lecturers=[["lecturer", "capacity"], *([x, each["capacity"]] for x, each in lecturers.items())],
        preferences=[["student", "project"], *([s, p] for s, own in students.items() for p in own)],
        priorities=[["lecturer", "student"], *([x, s] for x, each in lecturers.items() for s in each["preferences"])],
    )
    assert quotamatch.match(load(folder)).matching == quotamatch.match(load(path)).matching == theirs


@examples(30)
@given(dice())
def test_designed_rules_run_beside_the_groups_tables_or_say_what_to_delete(rng):
    """Some groups have a single college, whose quota the colleges table does not state."""
    m = rng.randint(4, 7)
    colleges = pl.DataFrame(
        {"college": [f"c{c}" for c in range(m)], "capacity": [rng.randint(2, 5) for _ in range(m)]}
        | {name: [f"{name}{rng.randrange(3)}" for _ in range(m)] for name in ("region", "field")}
    )
    groups = {x: colleges.group_by(x).agg(pl.col("capacity").sum() * 2 // 3).sort(x) for x in ("region", "field")}
    lists = [(f"s{s}", f"c{c}", rank) for s in range(20) for rank, c in enumerate(rng.sample(range(m), 3), 1)]
    tables = {"colleges": colleges, "preferences": pl.DataFrame(lists, ["student", "college", "rank"], orient="row")}
    designed = quotamatch.design(load(**tables, groups=groups))
    expected = quotamatch.match(load(**tables, groups=groups), mechanism="nested-gda").matching
    is_in_the_way = any("delete the capacity and minimum columns" in each for each in designed.notices)
    for kept in [None] * (not designed.unchanged) + [groups] * (not is_in_the_way):
        market = load(**tables, groups=kept, rules_text=designed.rules)
        assert quotamatch.match(market, mechanism="gda").matching == expected


TOPICS = {"colleges": "college,topic,capacity\nB1,Bees,1\nK1,Kites,1\nB2,Bees,1\nZ,,1\n"}


@pytest.mark.parametrize(
    "text",
    [
        "student,1st,2nd\ns,Kites,Bees\n",
        "student,college,score\ns,Bees,1\ns,Kites,2\n",
        "student,topic,rank\ns,Bees,2\ns,Kites,1\n",
        "student,list\ns,Kites;Bees\n",
        "student,Bees,Kites\ns,.2,.5\n",
        "Name,Rank [Bees],Rank [Kites]\ns,2,1\n",
    ],
)
def test_a_choice_that_names_a_group_is_a_tie_among_its_colleges(tmp_path, text):
    market = load_only(tmp_path, **TOPICS, preferences=text)
    assert stated(market) == {"s": {"K1": 1, "B1": 2, "B2": 2}}
    assert "read as a tie" in said(market) and "not used" not in said(market)
    assert [each.table for each in market.origin.tables] == ["colleges", "preferences"]


def test_colleges_and_groups_mix_only_where_the_groups_have_a_table(tmp_path):
    text = "student,1st,2nd,3rd\ns,B2,Z,Bees\nt,Bees,B2,\n"
    assert "unknown college 'Bees'" in refusal(load_only, tmp_path, **TOPICS, preferences=text)
    market = load_only(tmp_path, topics="topic\nBees\nKites\n")
    assert stated(market) == {"s": {"B2": 1, "Z": 2, "B1": 3}, "t": {"B1": 1, "B2": 1}}


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"preferences": "student,1st,2nd\ns,Bees,Kytes\n"}, "unknown college or topic 'Kytes'. Did you mean 'Kites'?"),
        ({"preferences": "student,Bees,B2\ns,.5,0\n"}, "'B2' is marked unacceptable, but its topic 'Bees' is chosen"),
        ({"colleges": "college,a,b\nx,P,Q\ny,P,P\nz,Q,P\n", "topics": None}, "could name the groups of 'a', 'b'"),
    ],
)
def test_unclear_choices_of_groups_are_refused(tmp_path, tables, expected):
    usual = TOPICS | {"topics": "topic\nBees\nKites\n", "preferences": "student,1st\ns,P\n"}
    assert expected in refusal(load_only, tmp_path, **usual | tables)


@pytest.mark.parametrize(
    ("rule", "header", "said_of"),
    [
        ("for r in colleges by supervisor: count(r) <= 2 * r.capacity", "capacity", "capacity of each supervisor"),
        ("let g = projects by supervisor\nfor r in g: count(r) <= r.Seats + 1", "Seats", "capacity of each supervisor"),
        ("for r in colleges by supervisor: count(r) == 0 or count(r) >= r.minimum", "minimum", "minimum of each"),
        ("for p in colleges: count(p) <= p.capacity + 1", "capacity", "capacity of each college"),
        ("for p in colleges: count(p) <= 50% * p.capacity", "capacity", None),
    ],
)
def test_a_quota_is_said_to_bind_beside_the_rule_that_reads_it(tmp_path, rule, header, said_of):
    market = load_only(tmp_path, {"rules_text": rule}, **TABLES | {"supervisors": f"supervisor,{header}\nT,1\nU,1\n"})
    assert [said_of in each for each in market.notices if "binds beside" in each] == [True] * bool(said_of)
