"""The page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import quotamatch
from quotamatch.report.html import write_report
from tests.report import hostile

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
WATCH = "<script>const seen = []; window.alert = window.onerror = (what) => seen.push(String(what));</script>"
TYPE = """<script>
const box = document.getElementById("placements-listing"), input = box.querySelector("input"), found = {};
for (const query of QUERIES) {
  input.value = query;
  input.dispatchEvent(new Event("input"));
  const rows = [...box.querySelectorAll("tbody tr")].map((row) => [...row.cells].map((cell) => cell.textContent));
  found[query] = {status: box.querySelector("[role=status]").textContent, rows};
}
const root = document.documentElement;
const state = {seen, found, hidden: input.hidden, images: document.images.length,
  overflows: root.scrollWidth > root.clientWidth,
  charts: [...document.querySelectorAll("figure svg")].map((chart) => chart.getBBox().height)};
document.body.replaceChildren(Object.assign(document.createElement("output"), {textContent: JSON.stringify(state)}));
</script>"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """More students than a page shows at once, the hostile ones last."""
    students = [*(f"s{number}" for number in range(1200, 0, -1)), *hostile.STUDENTS]
    lists = {student: [hostile.COLLEGES[row % 3]] for row, student in enumerate(students)}
    path = tmp_path_factory.mktemp("browser") / "report.html"
    write_report(quotamatch.match(quotamatch.Market.from_dicts(lists)), path)
    return path


def chromium(path, *flags):
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={path.with_suffix('.profile')}", *flags, path.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


def test_the_search_finds_every_student_and_runs_no_id(report):
    queries = ["s1", "ZOE", "<script>", "東京 s119", "[red", "nobody", ""]
    typed = report.with_name("typed.html")
    source = report.read_text(encoding="utf-8").replace("<body>", f"<body>{WATCH}", 1)
    typed.write_text(source + TYPE.replace("QUERIES", json.dumps(queries).replace("<", "\\u003c")), encoding="utf-8")
    state = json.loads(html.unescape(re.findall("<output>(.*)</output>", chromium(typed, "--dump-dom"))[0]))
    assert (state["seen"], state["images"], state["hidden"], state["overflows"]) == ([], 0, False, False)
    assert len(state["charts"]) == 2 and all(state["charts"])

    found = {query: [row[0] for row in each["rows"]] for query, each in state["found"].items()}
    assert found["s1"][0] == "s1" and len(found["s1"]) == 1 + 10 + 100 + 201
    assert found["東京 s119"] == ["s1198", "s1195", "s1192"]
    assert (found["ZOE"], found["[red"], found["nobody"]) == (["Zoë"], ["[red]"], [])
    assert state["found"]["ZOE"] == {"status": "1 row with “ZOE”", "rows": [["Zoë", hostile.COLLEGES[0], "1"]]}
    assert found["<script>"] == [hostile.STUDENTS[2]]
    assert state["found"][""]["status"] == "The first 1,000 of 1,209 rows"


def test_the_rows_print_in_full_on_a_few_pages(report):
    pdf = report.with_suffix(".pdf")
    chromium(report, f"--print-to-pdf={pdf}")
    assert 8 <= len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) <= 20
