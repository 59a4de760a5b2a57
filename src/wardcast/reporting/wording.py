"""Numbers and conditions as the report says them."""

import json
import math
from collections.abc import Sequence
from typing import Any

from wardcast.data.forecasts import REGIME_EDGES, REGIMES

MISSING = "–"
_LONGEST_SETTING = 600
_LOW, _HIGH = REGIME_EDGES[:-1], REGIME_EDGES[1:]
_BETWEEN = (f"{low:g}–{high:g}" for low, high in zip(_LOW, _HIGH, strict=True))
SHORT_REGIMES = dict(zip(REGIMES, (f"< {_LOW[0]:g}", *_BETWEEN, f"≥ {_HIGH[-1]:g}"), strict=True))


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, with an exponent only for the very large and very small."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.1e}".replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def percent(share: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is exactly so."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def listed(words: Sequence[str], link: str = "and") -> str:
    return f"{', '.join(words[:-1])} {link} {words[-1]}" if len(words) > 1 else "".join(words)


def level_name(level: object) -> str:
    """A mobility pattern or a noise level."""
    return f"{level:g}" if isinstance(level, float) else str(level)


def settings_text(settings: dict[str, Any]) -> dict[str, str]:
    texts = {
        name.replace("_", " "): value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
        for name, value in settings.items()
        if value is not None
    }
    return {name: text[:_LONGEST_SETTING] + "…" * (len(text) > _LONGEST_SETTING) for name, text in texts.items()}
