"""Progress of long jobs. The library is silent unless a display, such as the command line's, is installed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Show = Callable[[float], None]  # is told the share of a stage that is done
display: ContextVar[Callable[[str], AbstractContextManager[Show]] | None] = ContextVar("display", default=None)


@contextmanager
def track(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """A stage of `total` units of work. Call what it yields with each amount done."""
    done, stage = 0.0, display.get()

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        if show:
            show(done / total if total else 1)

    with stage(label) if stage else nullcontext() as show:
        advance(0)
        yield advance
