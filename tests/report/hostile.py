"""A market whose ids are markup, formulas and control codes."""

import csv

STUDENTS = [
    "[red]",
    "[/bold]",
    "<script>alert(1)</script>",
    "\x1b[2Jclear",
    "=1+1",
    ":smile:",
    "Zoë",
    "<!--",
    "{{7*7}}",
]
COLLEGES = ["</script><img src=x onerror=alert(2)>", "[link=a]$\\frac$", "東京\u202e"]


def write(folder):
    """Every student has the same list, so that most of them miss a choice."""
    tables = {
        "students": [["student"], *([student] for student in STUDENTS)],
        "colleges": [["college", "capacity"], *([college, 3] for college in COLLEGES)],
        "preferences": [
            ["student", "college", "rank"],
            *([student, college, rank] for student in STUDENTS for rank, college in enumerate(COLLEGES, 1)),
        ],
    }
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "rules.quota").write_text("# </pre><script>alert(3)</script>\nrule all: count(colleges) <= 8\n")
    return folder
