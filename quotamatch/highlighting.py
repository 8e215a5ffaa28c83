"""The Pygments lexer for rules files. The package registers it as `quota`, so documentation tools find it by name."""

import re

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

_KEYWORDS = ("let", "soft", "reserve", "for", "in", "where", "by", "of", "and", "or", "not")
_PHRASES = r"(?:at\s+most|at\s+least|exactly|everyone\s+placed|set\s+aside|else\s+open)\b"
# These words are keywords only before an operand. In `count(c) <= guarantee` the word is a name.
_BEFORE_OPERAND = r"(?:guarantee|within|to|at)\b(?= *[\w({`])(?! +(?:in|not|and|or|where|by|for)\b)"
_FUNCTIONS = ("count", "size", "sum", "min", "max", "spread", "ratio", "floor", "ceil")
_QUOTED = r""""[^"\n]*"|[“„”][^"“”\n]*["“”]|'[^'\n]*'|[‘‚][^‘’\n]*[‘’]"""


class QuotaLexer(RegexLexer):
    """Colours a rules file. It follows the language's grammar.lark, but takes unfinished text too."""

    name = "quotamatch rules"
    aliases = ["quota"]  # noqa: RUF012
    filenames = ["*.quota"]  # noqa: RUF012
    flags = re.IGNORECASE | re.MULTILINE

    tokens = {  # noqa: RUF012
        "root": [
            (r"[\s\u200b\ufeff]+", Whitespace),
            (r"#.*", Comment.Single),
            (r"^(require)( +)([a-z][a-z, \-]*)(?=#|$)", bygroups(Keyword, Whitespace, Name.Constant)),
            (r"(rule)(\s+)(\w[\w.\-]*)?", bygroups(Keyword, Whitespace, Name.Function)),
            (r"(\.)([^\W\d]\w*)", bygroups(Punctuation, Name.Attribute)),
            (r"`[^`\n]+`", Name.Attribute),
            (_PHRASES, Keyword),
            (_BEFORE_OPERAND, Keyword),
            (words(_KEYWORDS, suffix=r"\b"), Keyword),
            (words(_FUNCTIONS, suffix=r"(?=\s*\()"), Name.Builtin),
            (r"[^\W\d]\w*", Name),
            (r"[0-9][0-9_]*(\.[0-9]+)?(e[-+]?[0-9]+)?( ?%)?|\.[0-9]+%?", Number),
            (_QUOTED, String),
            (r"\{", Punctuation, "ids"),
            (r"[<>=!]=|[<>=≤≥≠⩽⩾≦≧+\-−–*×/]", Operator),
            (r"[():,.]", Punctuation),
        ],
        # Inside braces every word is an id.
        "ids": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r"\}", Punctuation, "#pop"),
            (r",", Punctuation),
            (r'"[^"\n]*"|[^\s,}#]+', String),
        ],
    }
