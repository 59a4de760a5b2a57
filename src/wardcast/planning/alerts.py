"""The shares of its capacity at which a hospital escalates."""

import re
from collections.abc import Sequence

from wardcast.errors import InputError, setting
from wardcast.phrases import shown

_LARGEST_SHARE = 2  # a number up to this without a percent sign is a share, since nobody escalates at 2%
_MOST_PERCENT = 300


def parse_alerts(given: str | Sequence[str | float]) -> tuple[float, ...]:
    """As rising percentages. 85%, 85 and 0.85 are the same."""
    found = set()
    for text in re.findall(r"[^\s,;%]+\s*%?", given if isinstance(given, str) else ",".join(map(str, given))):
        number = float(match[0]) if (match := re.fullmatch(r"\d+\.?\d*|\.\d+", text.rstrip(" %"))) else 0
        percent = 100 * number if number <= _LARGEST_SHARE and "%" not in text else number
        if not 10 <= percent <= _MOST_PERCENT:
            raise InputError(
                f"{setting('alerts')}: {shown(text.strip())} is not a share of capacity from 10% to {_MOST_PERCENT}%. "
                "Write them like 85%,92.5%."
            )
        found.add(round(percent, 6))
    return tuple(sorted(found))


def alert_column(percent: float) -> str:
    return f"alert_{percent:g}_chance"
