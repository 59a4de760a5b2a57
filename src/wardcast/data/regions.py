"""The countries and regions whose holidays are known. `--help` imports this, so it needs no numerical library."""

import re
from collections.abc import Iterator, Mapping
from functools import cache


class _Codes(Mapping[str, str]):
    """Listed on first use, since that loads every country's rules."""

    def __getitem__(self, code: str) -> str:
        return _codes()[code]

    def __iter__(self) -> Iterator[str]:
        return iter(_codes())

    def __len__(self) -> int:
        return len(_codes())


CODES = _Codes()


@cache
def _codes() -> Mapping[str, str]:
    """The English name of each country and region, by its code."""
    import holidays
    from holidays.registry import COUNTRIES

    found = {}
    for title, code, *_ in COUNTRIES.values():
        found[code] = country = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
        entity = getattr(holidays, code).get_entity()
        regions = {region: name for name, region in reversed(entity.subdivisions_aliases.items())}
        found |= {f"{code}-{region}": f"{country}: {regions.get(region, region)}" for region in entity.subdivisions}
    return found
