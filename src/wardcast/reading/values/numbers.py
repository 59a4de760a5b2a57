"""Numbers as people write them: with either decimal mark, thousands marks, and signs for missing or hidden counts."""

import re
import unicodedata
from dataclasses import dataclass

import polars as pl

MISSING = (
    r"(?i)^(?:n\.?/?[ad]\.?|nan|nat|null|none|nil|<na>|missing|unknown|not (?:available|reported)|no data|k\.? ?a\.?|"
    r"[.:?_…–—-]+|#[\w/]+[!?]?|\\N)$"
)
_BELOW = r"<|(?:less|fewer) than|under|below|unter|weniger als|moins de|menos de|menor (?:de|que)|meno di|minder dan"
_BOUND = (
    rf"[(\[]?(?:(?:(?P<at_most><=|=<|≤)|{_BELOW}) ?(?P<limit>\d+(?:[.,]\d+)?)|"
    r"(?P<low>[01]) ?(?:-|–|\.\.|to|bis|à|a) ?(?P<high>1?\d))[)\]]?\*?"
)
SUPPRESSED = rf"(?i)^(?:{_BOUND}|\*+|x|\[[cx]\]|supp(?:r|ressed)?\.?|masked|redacted|censored|confidential)$"
# The United States' hospital files write this for a count from 1 to 3.
_SUPPRESSED_CODE = -999_999
FOOTNOTE = r"(?: ?[%*†]+| [pe])"  # p and e mark provisional and estimated figures
_GROUP_SPACE = r"(\d)[ '’](\d{3})"
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    """A column's values, null where it has none, and which cells are hidden counts or no numbers at all."""

    values: pl.Series
    suppressed: pl.Series
    unreadable: pl.Series


def tidy(cells: pl.Series) -> pl.Series:
    """Text with ordinary digits and signs, in which only points and commas are left to interpret."""
    cells = cells.str.normalize("NFKC").str.replace("−", "-", literal=True)
    cells = cells.str.replace_all(r"^\+", "").str.replace(rf"(\d){FOOTNOTE}$", "$1")
    # Matches cannot overlap, so a number such as 1 234 567 needs a second pass.
    return cells.str.replace_all(_GROUP_SPACE, "$1$2").str.replace_all(_GROUP_SPACE, "$1$2")


def from_typed(cells: pl.Series) -> Numbers:
    values = cells.cast(pl.Float64).fill_nan(None)
    suppressed = values.eq_missing(_SUPPRESSED_CODE)
    return Numbers(values.set(suppressed, None), suppressed, pl.repeat(False, len(cells), eager=True))


def from_text(cells: pl.Series, decimal: str) -> Numbers:
    """Read tidied text whose decimal mark is known."""
    thousands = _OTHER_MARK[decimal]
    grouped = cells.str.contains(
        rf"^-?[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}(?:[{decimal}]\d*)?$"
    )
    plain = cells.str.replace_all(thousands, "", literal=True).str.replace(decimal, ".", literal=True)
    misplaced = cells.str.contains(thousands, literal=True) & ~grouped
    read = from_typed(plain.cast(pl.Float64, strict=False).set(misplaced.fill_null(False), None))
    suppressed = read.suppressed | cells.str.contains(SUPPRESSED).fill_null(False)
    unreadable = read.values.is_null() & ~suppressed & ~cells.str.contains(MISSING).fill_null(True)
    return Numbers(read.values, suppressed, unreadable)


def middle(cell: str, signs: str | None = None) -> float | None:
    """The middle of a suppressed cell's bounds, whole if they are. `signs` bounds a cell that states none."""
    cell = unicodedata.normalize("NFKC", cell)
    if not (bound := re.fullmatch(_BOUND, cell, re.I)):
        is_code = re.sub(r"[ ,.]", "", cell.removesuffix(".0")) == str(_SUPPRESSED_CODE)
        return middle(signs) if signs else 2.0 if is_code else None
    if bound["low"]:
        return (float(bound["low"]) + float(bound["high"])) // 2
    limit = float(bound["limit"].replace(",", "."))
    # Agencies show their zeros, so "<5" is from 1 to 4.
    return limit / 2 if limit % 1 else (limit + bool(bound["at_most"])) // 2


def ambiguous(cells: pl.Series) -> pl.Series:
    """Which cells can be read in two ways, as 1.234 can."""
    return cells.str.contains(r"^-?[1-9]\d{0,2}[.,]\d{3}$").fill_null(False)


def shown_decimal_mark(cells: pl.Series) -> str | None:
    """The mark that most of the unambiguous cells use, such as 0,5 or 1.234.567."""
    clear = cells.filter(~ambiguous(cells))
    votes = {
        mark: clear.str.contains(
            rf"^-?(?:[\d{other}]*[{mark}]\d+(?:[eE][-+]?\d+)?|\d{{1,3}}(?:[{other}]\d{{2,3}})+[{other}]\d{{3}})$"
        ).sum()
        for mark, other in _OTHER_MARK.items()
    }
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def implied_decimal_mark(cells: pl.Series) -> str | None:
    """What the whole numbers beside cells such as 1.234 say about the mark, if they settle it."""
    marked = cells.filter(ambiguous(cells))
    mark = marked[0][-4]
    whole = cells.filter(cells.str.contains(r"^\d+$")).cast(pl.Float64, strict=False)
    if (whole >= 1000).any():
        return mark
    # Whoever writes 1.230 as a decimal writes 987.000, not 987.
    if (len(whole) and marked.str.ends_with("0").any()) or ((whole >= 100).any() and marked.n_unique() >= 3):
        return _OTHER_MARK[mark]
    return None
