"""Refusing a forecaster's impossible settings when it is made, rather than at every origin."""

from wardcast.errors import InputError


def require_at_least(forecaster: object, least: float, *settings: str) -> None:
    """Check those of `settings` that the forecaster has and that are not None. A tuple is checked item by item."""
    for setting in settings:
        value = getattr(forecaster, setting, None)
        items = value if isinstance(value, tuple) else (value,)
        if not all(item is None or item >= least for item in items):
            raise InputError(f"{type(forecaster).__name__}: {setting} is {value}. Give {least} or more.")
