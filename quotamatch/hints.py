"""Options as messages name them. Each front end spells them its own way.

A message holds an option as Python writes it, in backticks: `tie_break='none'`. So messages can be joined, stored and
sent between processes as plain text. A front end passes one through `spelled` just before it shows it.
"""

import ast
import re
import shlex
from collections.abc import Callable
from typing import NamedTuple

# The keywords and the functions that a message may name.
KEYWORDS = frozenset({
    "capacity", "colleges", "column", "compete_by", "complete_lists", "cutoffs", "decimal", "encoding", "endowments",
    "fill_empty_lists", "forecast", "groups", "keep_last", "master_list", "mechanism", "objective", "preferences",
    "priorities", "require", "rules", "scale", "seed", "set", "student", "student_count", "tie_break", "time_limit",
    "values", "veto", "couples", "students", "weights",
})  # fmt: skip
COMMANDS = frozenset({"explain", "optimize"})

_HINT = re.compile(r"`([a-z_]+[=(][^`\n]*)`")


class Blank(str):
    """A word that stands for the user's own value, as NAME does."""

    def __repr__(self) -> str:
        return str(self)


NAME, FILE, NUMBER = Blank("NAME"), Blank("FILE"), Blank("N")


class Hint(NamedTuple):
    """Some options by keyword, for this `command` or else for the one that is running. A value of None is left open."""

    command: str | None
    options: dict[str, object]


def option(keyword: str, value: object = None) -> str:
    """An option, to put in a message. Its value is text, a number, True, a list or a dictionary."""
    assert keyword in KEYWORDS, keyword
    return in_python(Hint(None, {keyword: value}))


def invocation(command: str, **options: object) -> str:
    """Another command with its options, to put in a message."""
    assert command in COMMANDS and options.keys() <= KEYWORDS
    return in_python(Hint(command, options))


def in_python(hint: Hint) -> str:
    keywords = ", ".join(f"{name}={'' if value is None else repr(value)}" for name, value in hint.options.items())
    text = keywords if hint.command is None else f"{hint.command}({keywords})"
    return "`" + text.replace("`", r"\x60") + "`"


def as_flags(hint: Hint) -> str:
    flags = " ".join(
        " ".join(filter(None, ["--" + name.replace("_", "-"), argument]))
        for name, value in hint.options.items()
        for argument in _arguments(value)
    )
    return flags if hint.command is None else f"`{hint.command} {flags}`"


def spelled(message: str, spelling: Callable[[Hint], str] = as_flags) -> str:
    """The message with each of its hints in another spelling: by default, that of the command line."""
    return _HINT.sub(lambda found: found[0] if (hint := _read(found[1])) is None else spelling(hint), message)


def hints_in(message: str) -> list[Hint]:
    return list(filter(None, map(_read, _HINT.findall(message))))


def _arguments(value: object) -> list[str]:
    """One for each time that the flag is given."""
    if value is None or value is True:
        return [""]
    if isinstance(value, dict):
        pairs = ((key, x) for key, each in value.items() for x in (each if isinstance(each, list) else [each]))
        return [_for_a_shell(f"{key}={each}") for key, each in pairs]
    return [_for_a_shell(str(each)) for each in (value if isinstance(value, list) else [value])]


def _for_a_shell(text: str) -> str:
    """Letters of any script need no quotes."""
    return text if re.fullmatch(r"[\w%+=:,./-]+", text) else shlex.quote(text)


def _read(text: str) -> Hint | None:
    """None for other text in backticks, such as a piece of the rules."""
    if text.endswith("=") and text[:-1] in KEYWORDS:
        return Hint(None, {text[:-1]: None})
    command, bracket, _ = text.partition("(")
    is_call = bool(bracket) and command in COMMANDS
    if not is_call and text.partition("=")[0] not in KEYWORDS:
        return None
    try:
        call = ast.parse(text if is_call else f"f({text})", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            return None
        return Hint(command if is_call else None, {str(each.arg): _value(each.value) for each in call.keywords})
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None


def _value(node: ast.expr) -> object:
    if isinstance(node, ast.Name):
        return Blank(node.id)
    if isinstance(node, ast.List):
        return list(map(_value, node.elts))
    if isinstance(node, ast.Dict):
        return {_value(key): _value(each) for key, each in zip(node.keys, node.values, strict=True) if key}
    return ast.literal_eval(node)
