"""A what-if as users write it, such as `elective admissions -50% from 2025-01-06 to 2025-01-19`."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.errors import InputError, setting
from wardcast.phrases import shown

BASELINE = "baseline"
_MOST = 8
_LIMITS = {"admissions": (-100, 500), "stay": (-90, 200), "transmission": (-100, 100)}
_FORM = re.compile(
    r"(?:(?P<type>.+?)\s+)??(?P<quantity>admissions?|(?:length of )?stays?|transmission)\s*"
    r"(?P<sign>[-+\N{MINUS SIGN}\N{EN DASH}]?)\s*(?P<percent>\d+(?:[.,]\d+)?)\s*%"
    r"(?:\s+from\s+(?P<first>\S+))?(?:\s+(?:to|until)\s+(?P<last>\S+))?",
    re.IGNORECASE,
)


class WhatIf(NamedTuple):
    """`quantity` is multiplied by `factor` from the `first` day to the `last`, for one `type` of stay or for all."""

    text: str
    quantity: str
    factor: float
    type: str | None = None
    first: date = date.min
    last: date = date.max

    def applies(self, origin: date, days: int) -> Floats:
        """1 or 0, for each of so many days after the origin."""
        ahead = np.arange(1, days + 1)
        return ((ahead >= (self.first - origin).days) & (ahead <= (self.last - origin).days)).astype(float)

    def error(self, message: str) -> InputError:
        return InputError(f"{setting('what_if')} {shown(self.text)}: {message}")


def parse_what_ifs(given: str | Sequence[str]) -> list[WhatIf]:
    """One text may hold several, with semicolons between them."""
    parts = (part for each in ([given] if isinstance(given, str) else given) for part in str(each).split(";"))
    texts = dict.fromkeys(filter(None, (" ".join(part.split()) for part in parts)))
    if len(texts) > _MOST:
        raise InputError(f"{setting('what_if')}: {len(texts)} cannot be shown side by side. Give at most {_MOST}.")
    return list(map(_parse, texts))


def _parse(text: str) -> WhatIf:
    what_if = WhatIf(text, "", 1)
    if not (match := _FORM.fullmatch(text)):
        raise what_if.error(
            "write it like 'admissions +20%', 'stay -10%' or 'transmission -30%'. A type of stay may come first, and "
            "'from 2025-01-06' and 'to 2025-01-19' last."
        )
    quantity = next(name for name in _LIMITS if name[:4] in match["quantity"].lower())
    percent, (least, most) = float(match["percent"].replace(",", ".")), _LIMITS[quantity]
    if percent and not match["sign"]:
        raise what_if.error("say whether that is a rise or a fall, with + or - before the number.")
    percent *= 1 if match["sign"] == "+" else -1
    if not least <= percent <= most:
        raise what_if.error(f"give a change from {least}% to +{most}%.")
    try:
        first = date.fromisoformat(match["first"]) if match["first"] else date.min
        last = date.fromisoformat(match["last"]) if match["last"] else date.max
    except ValueError:
        raise what_if.error("write its dates like 2025-01-06.") from None
    if last < first:
        raise what_if.error("it ends before it begins. Swap its dates.")
    kind = (match["type"] or "all").lower()
    return WhatIf(text, quantity, 1 + percent / 100, None if kind == "all" else kind, first, last)
