"""Progress of long work. The library reports it; only the command line listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Advance]:
    """Announce a piece of work, or decorate a function that is one. Tasks may nest.

    Call the yielded function with the number of steps just done.
    """
    listen = listener.get()
    if listen is None:
        yield lambda steps: None
    else:
        with listen(description, total) as advance:
            yield advance
