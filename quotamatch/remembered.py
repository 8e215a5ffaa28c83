"""Answers that are kept with the object that they are about, and are freed with it."""

from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Subject = TypeVar("Subject", bound="Remembering")
Answer = TypeVar("Answer")
Others = ParamSpec("Others")


class Remembering:
    """Higher layers keep what they work out about it in its `memo`. A copy or a pickle starts with none."""

    @cached_property
    def memo(self) -> dict[Hashable, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "memo"}


def remembered(
    function: Callable[Concatenate[Subject, Others], Answer],
) -> Callable[Concatenate[Subject, Others], Answer]:
    """Keep a function's answers in the `memo` of its first argument. The others must be hashable, and not keywords."""

    @wraps(function)
    def recalled(subject: Subject, /, *others: Others.args, **named: Others.kwargs) -> Answer:
        assert not named
        if (key := (recalled, *others)) not in subject.memo:
            subject.memo[key] = function(subject, *others, **named)
        return subject.memo[key]  # type: ignore[no-any-return]

    return recalled


def forget(subject: Remembering, function: Callable[..., object]) -> None:
    """Drop what one `remembered` function has kept with it."""
    for key in [key for key in subject.memo if isinstance(key, tuple) and key[0] is function]:
        del subject.memo[key]
