"""Forecast hospital load in an epidemic, and find out which forecaster to trust.

The names in `__all__` are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "History": "series",
    "InputError": "errors",
}
__all__ = ["History", "InputError"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wardcast' has no attribute {name!r}")
    return getattr(import_module(f"wardcast.{_HOMES[name]}"), name)
