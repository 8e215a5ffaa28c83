"""From the text of the rules to a syntax tree for each statement.

Read `tree`, then `source` (which turns offsets into lines and columns), `splitting` (where each statement ends) and
`parser`, which follows grammar.lark.
"""

from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Extent, Located, Node, RuleError, UnknownName

__all__ = ["RESERVE_FORMS", "Extent", "Located", "Node", "RuleError", "Source", "UnknownName"]
