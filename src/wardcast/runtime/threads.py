"""Keeping the linear-algebra libraries to one thread."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    """On our small matrices threads cost more than they save, and would make the rounding depend on the cores."""
    return _libraries(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can add one. So the count of `modules` is the cache's key."""
    return ThreadpoolController()
