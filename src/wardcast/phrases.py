"""Counts, lists and dates as messages and pages say them."""

import re
import shlex
from collections.abc import Iterable
from datetime import date


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if abs(number) == 1 or noun.endswith('series') else 's'}"


def first_few(items: Iterable[object], most: int = 5) -> str:
    """Such as `a, b, c and 12 more`."""
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def day_name(day: date) -> str:
    """Such as `3 Feb 2024`."""
    return f"{day.day} {day:%b %Y}"


def step_name(step_days: int) -> str:
    return {1: "day", 7: "week"}.get(step_days, f"{step_days}-day step")


def horizon_name(horizon: int, step_days: int) -> str:
    """Such as `1 day` or `4 weeks`."""
    return counted(horizon, step_name(step_days))


def as_argument(text: str) -> str:
    """A user's text for a flag in a message, in quotes where a shell needs them."""
    if re.fullmatch(r"[\w=,.+-]+", text):
        return text
    if not text.isprintable():
        return shown(text)
    return f'"{text}"' if "'" in text and not re.search(r'["$`!\\]', text) else shlex.quote(text)


def shown(cell: object) -> str:
    """A user's text for a message: quoted, short, and without characters that a terminal would obey."""
    text = "".join(letter if letter.isprintable() else "?" for letter in str(cell)[:61])
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Users' names for a message."""
    return first_few(map(shown, names), most)
