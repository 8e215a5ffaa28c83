"""`quotamatch init`."""

import shlex
from typing import Annotated

from typer import Argument

from quotamatch.cli.output import say


def init(folder: Annotated[str, Argument(metavar="FOLDER", help="Where to write it; made if need be.")]) -> None:
    """Write a small working market to start from."""
    from quotamatch.commands.init import init
    from quotamatch.report.words import visible

    for path in init(folder):
        print(visible(str(path)))
    say(f"Next: quotamatch match {shlex.quote(folder)}")
