"""From the text of the rules to a syntax tree for each statement. Read `tree` and `parser`."""

from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Node, RuleError, Source, UnknownName

__all__ = ["RESERVE_FORMS", "Node", "RuleError", "Source", "UnknownName"]
