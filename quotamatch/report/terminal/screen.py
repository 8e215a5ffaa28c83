"""Lines, labelled paragraphs and tables on standard output. Markup and control codes in text are never obeyed."""

import re
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.segment import Segment, Segments
from rich.text import Text

from quotamatch.report.words import visible

STYLES = {True: "green", False: "bold red", None: "yellow"}

_LABEL = 16
_WIDEST = 110
_NUMBER = re.compile(r"[-+±<>\d.,%() ]*|not decided|none exists|[\d,]+ \(.*\)")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which here means that the answer is no.
        raise BrokenPipeError


class Screen:
    def __init__(self) -> None:
        self._console = _Console(markup=False, emoji=False, highlight=False)
        self.width = self._console.width = min(max(self._console.width, 40), _WIDEST)
        self.beside_label = self.width - _LABEL
        self.is_unicode = not self._console.options.ascii_only
        self.block = "█" if self.is_unicode else "#"

    def line(self, text: str = "", style: str = "", indent: int = 0) -> None:
        self._hanging(Text(), indent, [Text(visible(text), style)])

    def fact(self, label: str, *lines: str | Text, style: str = "", indent: int = _LABEL) -> None:
        """A label with paragraphs beside it, or nothing if there are none."""
        texts = [Text(visible(line), style) if isinstance(line, str) else line for line in lines]
        self._hanging(Text(visible(label), "bold"), indent, texts)

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Print a table with numbers aligned right. A cell that does not fit is wrapped, never cut."""
        from rich.table import Table

        cells = [[visible(cell) for cell in row] for row in rows]
        table = Table(box=None, pad_edge=False, header_style="bold")
        for index, header in enumerate(headers):
            numeric = index > 0 and all(_NUMBER.fullmatch(row[index]) for row in cells)
            table.add_column(Text(visible(header)), justify="right" if numeric else "left", overflow="fold")
        for row in cells:
            table.add_row(*map(Text, row))
        # Printed line by line, to remove the trailing spaces with which Rich pads a row.
        for line in self._console.render_lines(table, pad=False):
            while line and not line[-1].text.strip():
                line.pop()
            ends = [Segment(last.text.rstrip(), last.style) for last in line[-1:]]
            self._console.print(Segments([*line[:-1], *ends, Segment.line()]), end="")

    def _hanging(self, label: Text, indent: int, paragraphs: Sequence[Text]) -> None:
        if paragraphs and label and label.cell_len >= indent:
            self._console.print(label)
            label = Text()
        for paragraph in paragraphs:
            for line in paragraph.wrap(self._console, self.width - indent, overflow="fold"):
                whole = Text.assemble(label, " " * (indent - label.cell_len), line)
                whole.rstrip()
                self._console.print(whole, soft_wrap=True)
                label = Text()
