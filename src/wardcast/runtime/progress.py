"""Progress of long jobs. The library is silent unless a display, such as the command line's, is installed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float], AbstractContextManager[Advance]]


@contextmanager
def _silent(label: str, total: float) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Display] = ContextVar("display", default=_silent)


def track(label: str, total: float) -> AbstractContextManager[Advance]:
    """A stage of `total` units of work. Call what it yields with each amount done."""
    return display.get()(label, total)
