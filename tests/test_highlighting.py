"""The lexer that the package registers with Pygments."""

from pathlib import Path

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, String

from quotamatch.constraints.language.expressions.builtins import _FUNCTIONS
from quotamatch.highlighting import QuotaLexer

ROOT = Path(__file__).parents[1]


def coloured(text, kind):
    return [word for each, word in QuotaLexer().get_tokens(text) if each is kind]


def test_pygments_finds_it_by_name_and_by_suffix():
    assert isinstance(get_lexer_by_name("quota"), QuotaLexer)
    assert isinstance(get_lexer_for_filename("rules.quota"), QuotaLexer)


def test_every_rules_file_is_read_whole():
    paths = [path for folder in ("examples", "tests", "quotamatch") for path in (ROOT / folder).rglob("*.quota")]
    assert len(paths) > 20
    for path in paths:
        text = path.read_text("utf-8")
        tokens = list(QuotaLexer().get_tokens_unprocessed(text))
        assert "".join(word for _, _, word in tokens) == text
        assert not [word for _, kind, word in tokens if kind is Error], path


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("for c in colleges: guarantee 2 to women within obc", Keyword, ["for", "in", "guarantee", "to", "within"]),
        ("Set aside 2 for obc else open", Keyword, ["Set aside", "for", "else open"]),
        ("at most 1 of (sum(s.n for s in students at c) > 2)", Keyword, ["at most", "of", "for", "in", "at"]),
        ("count(c) <= guarantee + c.to or require > within", Keyword, ["or"]),
        ("require feasible, weakly-nonwasteful # why", Name.Constant, ["feasible, weakly-nonwasteful "]),
        ("rule share.1: ruler <= 1", Name.Function, ["share.1"]),
        ('count({for, 17, "St #1"}) <= 2', String, ["for", "17", '"St #1"']),
        ("count(c1) <= 15% * 1_000 + 1e3 - .5", Number, ["15%", "1_000", "1e3", ".5"]),
        ('x == "#" # a note', Comment.Single, ["# a note"]),
        (" + ".join(f"{name}(size)" for name in _FUNCTIONS), Name.Builtin, list(_FUNCTIONS)),
    ],
)
def test_each_word_gets_its_kind(text, kind, expected):
    assert coloured(text, kind) == expected
