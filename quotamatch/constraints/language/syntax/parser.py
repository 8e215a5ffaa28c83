"""From the text of a rules file to one syntax tree for each statement."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.splitting import (
    Line,
    last_open,
    lines_of,
    own_lines,
    statement_at,
    too_deep,
)
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Extent, Node, RuleError
from quotamatch.errors import quoted, suggestion
from quotamatch.market.tables import limits

TOO_DEEP = f"This nests deeper than the limit of {limits.NESTING}."
_KEYWORDS = {"_LET", "_RULE", "_SOFT", "_RESERVE", "_FOR", "_IN", "_WHERE", "_BY", "_OR", "_AND", "_NOT", "_OF"}
_COLUMN_BEGUN = re.compile(r"(?:\b(?:where|by) +|\w\.)([^\W\d]\w*) $", re.IGNORECASE)
_OPENINGS = ("let", "rule", "soft", "reserve", "require", "guarantee", "for", "everyone", "not")
_RESERVING = re.compile(r"(?:^|:)\s*(?:guarantees?|set[\s_-]*aside|reserve)\s+[\w(]", re.IGNORECASE)
_DEFINING = re.compile(
    r"^(?:[^\S\n]|[\u200b\ufeff])*+(?:let\s+(?P<let>[^\W\d]\w*)|rule\s+(?P<rule>\w[\w.\-]*))",
    re.IGNORECASE | re.MULTILINE,
)
_ASSIGNING = re.compile(r"[^:(=]*?\b(\w++) *+=(?!=)")
_LOOPING = re.compile(r"\b(\w++)\s+in\b", re.IGNORECASE)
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


class Unparsed(NamedTuple):
    """A statement with a syntax error, and what can still be told of it.

    Its `names` are of the kind "let" or "rule" where it defines them, and "meant" where it may have been meant to.
    """

    error: RuleError
    names: list[Node]
    may_set_aside: bool


def statements(source: Source) -> Iterator[tuple[int, Node]]:
    """Each statement with its line in the whole text, as far as the first syntax error, which is raised."""
    for line, statement in all_statements(source):
        if isinstance(statement, Unparsed):
            raise statement.error
        yield line, statement


def all_statements(source: Source) -> Iterator[tuple[int, Node | Unparsed]]:
    """Each statement with its line in the whole text. None goes on past the end of its file."""
    start = 0
    for file in source.files:
        lines, index = lines_of(file.text, start), 0
        while index < len(lines):
            own = statement_at(lines, index)
            if isinstance(found := _attempt(source, own), RuleError):
                own, error = _recovered(source, lines, index, own, found)
                yield file.lines_before + own[0].number, _unparsed(source, own, error)
            else:
                yield file.lines_before + own[0].number, found
            index += len(own)
        start += len(file.text)


def names_in(text: str, start: int, end: int) -> Iterator[Node]:
    """The names that begin lines as definitions do, found without parsing. Each is of the kind "let" or "rule"."""
    for found in _DEFINING.finditer(text, start, end):
        kind = str(found.lastgroup)
        yield Node(kind, *found.span(kind), found[kind])


def _attempt(source: Source, lines: Sequence[Line]) -> Node | RuleError:
    if (offset := too_deep(lines)) is not None:
        return RuleError(TOO_DEEP, Extent(offset, offset + 1), "limit")
    first = lines[0].offset - lines[0].indent
    try:
        return _statement(source.text[first : lines[-1].end], first)
    except RuleError as error:
        return error


def _recovered(
    source: Source, lines: Sequence[Line], index: int, faulty: Sequence[Line], error: RuleError
) -> tuple[Sequence[Line], RuleError]:
    """The lines that the statement at `index` was meant to have, and its error."""
    own = own_lines(faulty)
    after = index + len(own)
    if len(own) < len(faulty):
        # Past the first word of the next statement, the parser would blame that for the open bracket.
        is_late = error.extent.offset > lines[after].offset
        return own, alone if is_late and isinstance(alone := _attempt(source, own), RuleError) else error
    if after < len(lines) and error.extent.offset == error.extent.end:
        # It ends too soon, and the rest of it may only lack its indent.
        rest = statement_at(lines, after)
        stands_alone = rest[0].looks_like_a_statement and isinstance(_attempt(source, rest), Node)
        if not stands_alone and isinstance(_attempt(source, [*own, *rest]), Node):
            return [*own, *rest], error
    return own, error


def _unparsed(source: Source, lines: Sequence[Line], error: RuleError) -> Unparsed:
    first, end = lines[0].offset - lines[0].indent, lines[-1].end
    names = list(names_in(source.text, first, end))
    meant = list(filter(None, [_ASSIGNING.match(source.text, first, end)]))
    if error.extent.offset == error.extent.end:
        # It ends too soon, so the body of its loops may follow at the margin, where their variables are unknown.
        meant += _LOOPING.finditer(source.text, first, end)
    names += [Node("meant", *each.span(1), each[1]) for each in meant]
    text = source.text[first:end]
    error.cause += RESERVE_FORMS * bool(error.code == "syntax" and _RESERVING.search(text))
    return Unparsed(error, names, "aside" in text.casefold())


@lru_cache(1 << 16)
def _statement(text: str, offset: int) -> Node:
    """Remembered, since loading a market reads the rules too, for the columns that they name."""
    parsed = _parsed(text, offset)
    if parsed.data == "require":
        parsed.children = [word for word in parsed.children if word.casefold() != "and"]
        if not parsed.children:
            raise _error("Name the guarantees, as in: require feasible, fair", offset + parsed.meta.end_pos, 0)
    return _tree(parsed, offset)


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
        raise _stray(error.char, offset + (error.pos_in_stream or 0)) from None
    except UnexpectedToken as error:
        token, place = error.token, error.token.start_pos or 0
        # Outside a `require` line, lark takes for a property whatever can be no other token.
        if token.type == "PROPERTY":
            raise _stray(token[0], offset + place) from None
        accepted = error.accepts or error.expected
        if token.type == "$END":
            hint = f"{_wanted(accepted)} To go on in the next line, indent it."
            raise _error(f"The statement ends too soon.{hint}", offset + (token.end_pos or 0), 0) from None
        raise _unexpected(text, place, str(token), accepted, offset) from None


def _error(cause: str, offset: int, length: int) -> RuleError:
    return RuleError(cause, Extent(offset, offset + length), "syntax")


def _stray(character: str, offset: int) -> RuleError:
    unclosed = character in "\"“„”'‘`{"
    cause = "is never closed." if unclosed else f"has no meaning here. {_FOREIGN.get(character, '')}".strip()
    return _error(f"{quoted(character)} {cause}", offset, 1)


def _unexpected(text: str, place: int, word: str, accepted: set[str], offset: int) -> RuleError:
    here = partial(_error, offset=offset + place, length=len(word))
    before = text[:place].split()
    if before and before[-1].casefold() in _PHRASES and "NUMBER" not in accepted:
        return here(f"Unexpected {quoted(word)}. Did you mean {_PHRASES[before[-1].casefold()]}?")
    if (other := next((x for x in (*before[-1:], word) if x.casefold() in _FOREIGN), None)) is not None:
        return here(f"The rules have no {quoted(other)}. {_FOREIGN[other.casefold()]}")
    if word == ":" and len(before) == 1:
        return here(f"A name follows the word `rule`, as in rule {before[0][:60]}: ...")
    if len(before) == 1 and before[0].casefold() not in _OPENINGS and (hint := suggestion(before[0], _OPENINGS)):
        cause = f"A statement cannot start with {quoted(before[0])}.{hint}"
        return _error(cause, offset + text.index(before[0]), len(before[0]))
    if "\n" in text[:place] and not text[:place].rpartition("\n")[2].strip():
        if "_CLOSE" in accepted:
            return _error("This '(' is never closed.", offset + last_open(text[:place]), 1)
        if "$END" in accepted:
            return here("An indented line continues the statement above it; start a new one at the margin.")
    if "_CLOSE" in accepted and word[0].isalnum() and re.search(r"count\(\w+ $", text[max(0, place - 80) : place]):
        return here(f'Unexpected {quoted(word)}. An id with spaces goes in quotes: count("St Mary").')
    if word == "," and text[place - 1 : place + 4].replace(",", "").isdigit():
        return here("A number has no commas: write 1_000 or 0.5.")
    hint = suggestion(word, get_close_matches(word[:20], [name[1:].lower() for name in accepted & _KEYWORDS], 1, 0.65))
    if not hint and word[0].isalpha() and (column := _COLUMN_BEGUN.search(text[max(0, place - 80) : place])):
        hint = f" A column with spaces goes in backticks, as in `{column[1]} {word[:40]}`."
    return here(f"Unexpected {quoted(word)}.{hint or _wanted(accepted)}")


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
        meta = tree.meta
        built[id(tree)] = node = Node(str(tree.data), offset + meta.start_pos, offset + meta.end_pos).over(parts)
        # A level of brackets may hold an `or` and an `and`; chains of `not` or `where` nest without any.
        if node.depth + sum(part.kind in ("loop", "binding") for part in parts) > 2 * limits.NESTING + 10:
            raise RuleError(TOO_DEEP, node, "limit")
    return built[id(parsed)]


def _leaf(token: Any, offset: int) -> Node:
    text = str(token)[1:-1] if token.type in ("STRING", "COLUMN") else str(token)
    names = frozenset([text] if token.type in ("NAME", "COLUMN") else [])
    return Node(token.type, offset + token.start_pos, offset + token.end_pos, text, names=names)
