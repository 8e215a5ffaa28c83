"""From the text of a rules file to one syntax tree for each statement."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Node, RuleError, Source
from quotamatch.errors import quoted, suggestion
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesFile, RulesText

TOO_DEEP = f"This nests deeper than the limit of {limits.NESTING}."
_CONTINUES = re.compile(r"[)}]|(and|or)\b", re.IGNORECASE)
_REQUIRE = re.compile(r"\s*(require)(?:\s*:|\s*$|\s+(?=[a-z])(?!(?:in|not|and|or|where|by)\b))", re.IGNORECASE)
_GUARANTEE = re.compile(r"[^\s,\u200b\ufeff]+")
_BRACKETS = re.compile(r"""["“„][^"“”\n]*["“”]|(?<!\w)['‘‚][^'‘’\n]*['’]|`[^`\n]*`|#[^\n]*|[(){}]""")
_KEYWORDS = {"_LET", "_RULE", "_SOFT", "_RESERVE", "_FOR", "_IN", "_WHERE", "_BY", "_OR", "_AND", "_NOT", "_OF"}
_COLUMN_BEGUN = re.compile(r"(?:\b(?:where|by) +|\w\.)([^\W\d]\w*) $", re.IGNORECASE)
_OPENINGS = ("let", "rule", "soft", "reserve", "require", "guarantee", "for", "everyone", "not")
_RESERVING = re.compile(r"(?:^|:)\s*(?:guarantees?|set[\s_-]*aside|reserve)\s+[\w(]", re.IGNORECASE)
_PHRASES = {"everyone": "'everyone placed'", "at": "'at most' or 'at least'"}
# What people bring from other languages, and what to write instead.
_FOREIGN = {
    **dict.fromkeys(("if", "then", "implies"), 'Write "if A then B" as `not A or B`, and choose members with `where`.'),
    **dict.fromkeys("&|!", "Write `and`, `or` and `not`."),
    "between": "Chain two comparisons, as in 2 <= count(c) <= 5.",
    "each": "Write `for c in colleges:`.",
    "is": "Compare with ==.",
    "[": "A set goes in braces, as in {c1, c2}.",
    ";": "A statement ends with its line.",
}
_WANTED = {
    "NUMBER": "a number, a name or count(...)",
    "COMPARE": "a comparison such as <=",
    "_CLOSE": "')'",
    "_COLON": "':'",
    "_EQUALS": "'='",
    "_OF": "'of'",
    "_FOR": "'for'",
    "_TO": "'to'",
    "_IN": "'in'",
    "_OPEN": "'('",
    "WORD": "the rule's name",
    "NAME": "a name",
}


def statements(source: Source) -> Iterator[tuple[int, Node]]:
    """Each statement with its line in the whole text. None goes on past the end of its file."""
    start = 0
    for file in source.files:
        for line, first, end in _spans(file.text, start):
            text = source.text[first:end]
            try:
                statement = _statement(text, first)
            except RuleError as error:
                raise RuleError(error.cause + RESERVE_FORMS * bool(_RESERVING.search(text)), error.offset) from None
            yield file.lines_before + line, statement
        start += len(file.text)


def joined(parts: Iterable[RulesText]) -> RulesText:
    """The rules of several files. In their one text every statement starts at the margin, and so continues no other."""
    files: list[RulesFile] = []
    lines: list[str] = []
    for part in parts:
        text = Source.of(part).text.rstrip()
        files.append(RulesFile(part.source, text + "\n", len(lines)))
        starts = set()
        with suppress(RuleError):  # The compiler reports it.
            starts = {line for line, _, _ in _spans(text)}
        lines += [each.lstrip() if line in starts else each for line, each in enumerate(text.split("\n"), 1)]
    return RulesText("\n".join(lines) + "\n", " and ".join(file.name for file in files), files=tuple(files))


@lru_cache(1 << 16)
def _statement(text: str, offset: int) -> Node:
    """Remembered, since loading a market reads the rules too, for the columns that they name."""
    return _requirement(text, offset) or _tree(_parsed(text, offset), offset)


def _requirement(text: str, offset: int) -> Node | None:
    """A `require` line, with a part for each word. The grammar does not know it, so `require` stays free as a name."""
    text = re.sub("#[^\n]*", lambda comment: " " * len(comment[0]), text)
    if (opening := _REQUIRE.match(text)) is None:
        return None
    words = [Node("WORD", offset + x.start(), x[0]) for x in _GUARANTEE.finditer(text, opening.end())]
    if not (words := [word for word in words if word.text.casefold() != "and"]):
        raise RuleError("Name the guarantees, as in: require feasible, fair", offset + opening.end())
    return Node("require", offset + opening.start(1)).over(words)


def _spans(text: str, offset: int = 0) -> Iterator[tuple[int, int, int]]:
    """An indented line continues the statement above it, and so does one inside brackets or one led by and/or."""
    margin = None
    number = first = end = depth = 0
    for index, line in enumerate(text.split("\n"), 1):
        words = line.lstrip()
        if words and not words.startswith("#"):
            indent = len(line) - len(words)
            if margin is None or (indent <= margin and depth <= 0 and not _CONTINUES.match(words)):
                if margin is not None:
                    yield number, first, end
                margin, number, first, depth = indent, index, offset, 0
            end = offset + len(line)
            for bracket in _BRACKETS.finditer(line):
                depth += (bracket[0] in "({") - (bracket[0] in ")}")
                if depth > limits.NESTING:
                    raise RuleError(TOO_DEEP, offset + bracket.start())
        offset += len(line) + 1
    if margin is not None:
        yield number, first, end


@cache
def _parser() -> Any:
    from lark import Lark

    grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", propagate_positions=True, maybe_placeholders=False)


def _parsed(text: str, offset: int) -> Any:
    from lark import UnexpectedCharacters, UnexpectedToken

    try:
        return _parser().parse(text)
    except UnexpectedCharacters as error:
        unclosed = error.char in "\"“„”'‘`{"
        cause = "is never closed." if unclosed else f"has no meaning here. {_FOREIGN.get(error.char, '')}".strip()
        raise RuleError(f"{quoted(error.char)} {cause}", offset + (error.pos_in_stream or 0)) from None
    except UnexpectedToken as error:
        token, accepted = error.token, error.accepts or error.expected
        if token.type == "$END":
            hint = f"{_wanted(accepted)} To go on in the next line, indent it."
            raise RuleError(f"The statement ends too soon.{hint}", offset + (token.end_pos or 0)) from None
        raise _unexpected(text, token.start_pos or 0, str(token), accepted, offset) from None


def _unexpected(text: str, place: int, word: str, accepted: set[str], offset: int) -> RuleError:
    before = text[:place].split()
    if before and before[-1].casefold() in _PHRASES and "NUMBER" not in accepted:
        return RuleError(f"Unexpected {quoted(word)}. Did you mean {_PHRASES[before[-1].casefold()]}?", offset + place)
    if (other := next((x for x in (*before[-1:], word) if x.casefold() in _FOREIGN), None)) is not None:
        return RuleError(f"The rules have no {quoted(other)}. {_FOREIGN[other.casefold()]}", offset + place)
    if word == ":" and len(before) == 1:
        return RuleError(f"A name follows the word `rule`, as in rule {before[0][:60]}: ...", offset + place)
    if len(before) == 1 and before[0].casefold() not in _OPENINGS and (hint := suggestion(before[0], _OPENINGS)):
        return RuleError(f"A statement cannot start with {quoted(before[0])}.{hint}", offset + text.index(before[0]))
    if "\n" in text[:place] and not text[:place].rpartition("\n")[2].strip():
        if "_CLOSE" in accepted:
            return RuleError("A '(' on an earlier line is never closed.", offset + place)
        if "$END" in accepted:
            return RuleError(
                "An indented line continues the statement above it; start a new one at the margin.", offset + place
            )
    if "_CLOSE" in accepted and word[0].isalnum() and re.search(r"count\(\w+ $", text[max(0, place - 80) : place]):
        return RuleError(
            f'Unexpected {quoted(word)}. An id with spaces goes in quotes: count("St Mary").', offset + place
        )
    if word == "," and text[place - 1 : place + 4].replace(",", "").isdigit():
        return RuleError("A number has no commas: write 1_000 or 0.5.", offset + place)
    hint = suggestion(word, get_close_matches(word[:20], [name[1:].lower() for name in accepted & _KEYWORDS], 1, 0.65))
    if not hint and word[0].isalpha() and (column := _COLUMN_BEGUN.search(text[max(0, place - 80) : place])):
        hint = f" A column with spaces goes in backticks, as in `{column[1]} {word[:40]}`."
    return RuleError(f"Unexpected {quoted(word)}.{hint or _wanted(accepted)}", offset + place)


def _wanted(accepted: set[str]) -> str:
    closers: list[str] = [name for name in ("_CLOSE", "_COLON", "_OF", "_TO") if name in accepted]
    wanted = ["NUMBER"] if "NUMBER" in accepted else closers or [name for name in _WANTED if name in accepted]
    if "$END" in accepted:
        return " Expected an operator or the end of the statement."
    return f" Expected {_WANTED[wanted[0]]}." if wanted else ""


def _tree(parsed: Any, offset: int) -> Node:
    built: dict[int, Node] = {}
    for tree in parsed.iter_subtrees():
        parts = tuple(_leaf(part, offset) if isinstance(part, str) else built[id(part)] for part in tree.children)
        built[id(tree)] = node = Node(str(tree.data), offset + tree.meta.start_pos).over(parts)
        # A level of brackets may hold an `or` and an `and`; chains of `not` or `where` nest without any.
        if node.depth + sum(part.kind in ("loop", "binding") for part in parts) > 2 * limits.NESTING + 10:
            raise RuleError(TOO_DEEP, offset + tree.meta.start_pos)
    return built[id(parsed)]


def _leaf(token: Any, offset: int) -> Node:
    text = str(token)[1:-1] if token.type in ("STRING", "COLUMN") else str(token)
    names = frozenset([text] if token.type in ("NAME", "COLUMN") else [])
    return Node(token.type, offset + token.start_pos, text, names=names)
