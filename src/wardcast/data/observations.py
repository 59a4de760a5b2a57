"""The data, with the role of each part settled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from wardcast.data.findings import Finding as Finding
from wardcast.data.history import DEFAULT_TARGET, NAMED_INDICATORS, History
from wardcast.data.holidays import HOLIDAY, NO_HOLIDAYS, Holidays
from wardcast.data.kinds import Kind, guess_kind, is_admissions
from wardcast.data.source import Source
from wardcast.data.vintages import Correction, Vintages
from wardcast.notebook import display

KEY = ("series", "date")


@dataclass(frozen=True, eq=False)
class Observations:
    """A validated series table, and what its columns and series are.

    The reader settles every role. Where observations are made by hand, those left out are settled here, once.

    Attributes:
        frame: `series` (text), `date` and `observed` (float, null in gaps), sorted, with one row a step from each
            series' first observation to its last. Optional float columns: the indicators, `population`, and two that
            no model sees: `r_eff`, and `truth` (what is scored where `observed` has simulated noise).
        target: What `observed` counts, as the user names it.
        step_days: The cadence: 1 for daily data, 7 for weekly.
        kind: `stock` for people present, `flow` for events in each step.
        unit: `count`, `rate` or `percent`.
        window: The steps that each value of a flow sums: 7 for a rolling week. No model is told.
        indicators: The columns that may foretell the target, and are shown to the models.
        groups: Each series' region, where the data name one.
        worlds: Each series' outbreak, where these are separate worlds. Empty where all the series share one.
        simulated: Whether `r_eff` holds the true reproduction number, by which scores are split into regimes.
        versions: Where the data were revised: `series`, `variable` (`observed` or an indicator), `date`, `as_of` and
            `value`, which holds from `as_of` on; sorted. `frame` is the last version. Only changes are listed.
        first_version: The date of the first real version. Dates before it have no history of revisions: each has
            that version's value, with the `as_of` that it would have had on time. Learn no delays from them.
        unfinished: In data without versions, the last steps that are still filling up, which `frame` leaves out:
            `series`, `date` and `observed` so far, if known; sorted. None if there are none.
        suppressed: The `series` and `date` of each value that is only the middle of a bound, such as 2 for `<5`.
        findings: What the reader doubts about the data.
        capacities: From a column of the data: `series`, `date` and the `value` from then on, also past `frame`'s end.
        measure_capacities: The same for each indicator that has a column of capacities of its own.
        weekly_highs: Where a daily stock was thinned to weeks: `series`, `date` and each week's highest `observed`.
        are_highs: Whether `frame` has those in the place of each week's last value.
        source: The file, and what it calls the series.
        known: Inputs that are known ahead, such as planned admissions, in the form of `versions`. Each value is seen
            from its `as_of` on, whatever its date. In data without versions, that is the earliest date there is.
        holidays: Each holiday's name, by its date, from a year before the data to two years after them.
        flows: Where the beds were counted from stays: each day's `count` of arrivals and departures, by `series`,
            `type` and `day_of_stay`.
        skipped_seasons: The first and last day of each period that later seasons are not to be judged by.
        measures: For the reader's own use: what reads each indicator again, when it is to be forecast too.
    """

    frame: pl.DataFrame
    target: str = DEFAULT_TARGET
    step_days: int = 1
    _: KW_ONLY
    kind: Kind = None  # type: ignore[assignment]
    unit: str = "count"
    window: int = 1
    indicators: tuple[str, ...] = None  # type: ignore[assignment]
    groups: Mapping[str, str] = field(default_factory=dict, repr=False)
    worlds: Mapping[str, str] = field(default_factory=dict, repr=False)
    simulated: bool = None  # type: ignore[assignment]
    versions: pl.DataFrame | None = field(default=None, repr=False)
    first_version: date | None = None
    unfinished: pl.DataFrame | None = field(default=None, repr=False)
    suppressed: pl.DataFrame | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    capacities: pl.DataFrame | None = field(default=None, repr=False)
    measure_capacities: Mapping[str, pl.DataFrame] = field(default_factory=dict, repr=False)
    weekly_highs: pl.DataFrame | None = field(default=None, repr=False)
    are_highs: bool = field(default=False, repr=False)
    source: Source = field(default_factory=Source, repr=False)
    known: pl.DataFrame | None = field(default=None, repr=False)
    measures: Mapping[str, Callable[[], Any]] = field(default_factory=dict, repr=False)
    holidays: Mapping[date, str] = field(default=NO_HOLIDAYS, repr=False)
    flows: pl.DataFrame | None = field(default=None, repr=False)
    skipped_seasons: tuple[tuple[date, date], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        filled = [column.name for column in self.frame if column.count()]
        usual = tuple(name for name in NAMED_INDICATORS if name in filled)
        named = usual if self.indicators is None else tuple(name for name in self.indicators if name in self.frame)
        object.__setattr__(self, "kind", self.kind or guess_kind(self.target))
        object.__setattr__(self, "indicators", named)
        object.__setattr__(self, "holidays", Holidays.of(self.holidays))
        object.__setattr__(self, "simulated", self.simulated is not False and "r_eff" in set(filled) - set(named))

    def _repr_html_(self) -> str:
        day, value = pl.col("date"), pl.col("observed")
        spans = self.frame.group_by("series", maintain_order=True).agg(
            first=day.min(), last=day.max(), latest=value.last(), highest=value.max(), gaps=value.null_count()
        )
        heading = f"{self.target}: a {'daily' if self.step_days == 1 else 'weekly'} {self.kind}, as {self.unit}"
        inputs = [f"Inputs: {', '.join(self.inputs)}."] if self.inputs else []
        return display(heading, spans, *inputs, *map(str, self.findings))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The indicators."""
        return self.indicators

    @property
    def inputs(self) -> tuple[str, ...]:
        """All that a forecaster may need: the indicators and the known inputs."""
        known = () if self.known is None else self.known["variable"].unique().sort()
        found = (*self.indicators, *known, *([HOLIDAY] if self.holidays else []))
        has_admissions = self.flows is not None or any(map(is_admissions, self.indicators))
        return (*found, "admissions") if has_admissions and "admissions" not in found else found

    @property
    def truth(self) -> pl.Expr:
        """What really happened: the simulator's `truth` where there is one, and otherwise what was observed."""
        return pl.coalesce(name for name in ("truth", "observed") if name in self.frame.columns)

    @cached_property
    def stopped(self) -> dict[str, int]:
        """The series that end over a week and two steps before the newest, and by how many days."""
        if self.worlds or self.simulated:  # they share no dates
            return {}
        ends = self.frame.group_by("series").agg(pl.max("date"))
        behind = ends.select("series", days=(pl.max("date") - pl.col("date")).dt.total_days())
        return dict(behind.filter(pl.col("days") > max(7, 2 * self.step_days)).iter_rows())

    def by_highest_day(self) -> Observations:
        """As a capacity has to be judged: a ward that is full on Tuesdays may be half empty on every Sunday."""
        if self.weekly_highs is None:
            return self
        highs = self.weekly_highs.join(self.frame.drop_nulls("observed"), on=KEY, how="semi")
        return replace(self, frame=self.frame.update(highs, on=KEY), weekly_highs=None, are_highs=True)

    def only(self, series: Iterable[str], since: date = date.min) -> Observations:
        """These series alone, from a date on."""
        chosen = pl.col("series").is_in(list(series)) & (pl.col("date") >= since)
        versions = None if self.versions is None else self.versions.filter(chosen)
        some: dict[str, Any] = {name: _some(getattr(self, name), chosen) for name in ("unfinished", "known", "flows")}
        return replace(self, frame=self.frame.filter(chosen), versions=versions, **some)

    def as_of(self, day: date, until: date | None = None) -> Observations:
        """The data as they stood on `day`: nothing published later, and nothing dated after it or after `until`."""
        dated = pl.col("date") <= min(day, until or day)
        then = replace(self, known=_some(self.known, pl.col("as_of") <= day), unfinished=_some(self.unfinished, dated))
        then = replace(then, flows=_some(self.flows, dated))
        if self.versions is None:
            return replace(then, frame=_trimmed(self.frame.filter(dated)))
        published = self.versions.filter(dated, pl.col("as_of") <= day)
        return replace(then, frame=self._last_version(published), versions=published)

    @property
    def unsettled(self) -> bool:
        """Whether the latest values may still change."""
        return self.versions is not None or self.unfinished is not None

    @cached_property
    def unfinished_days(self) -> dict[str, int]:
        """How far each series' unfinished rows reach beyond its `frame`."""
        if self.unfinished is None:
            return {}
        ends = [dict(rows.group_by("series").agg(pl.max("date")).iter_rows()) for rows in (self.unfinished, self.frame)]
        return {name: (last - ends[1][name]).days for name, last in ends[0].items()}

    def with_as_of(self, origins: pl.DataFrame) -> pl.DataFrame:
        """`series`, `origin`, and `as_of`: the day whose data it sees. Unless given, the first that has its date."""
        days = [pl.col("as_of")] if "as_of" in origins else []
        if self.versions is not None and (not days or origins["as_of"].has_nulls()):
            origins = origins.join(self._first_reports, on=["series", "origin"], how="left", maintain_order="left")
            days.append(pl.max_horizontal("first", "origin"))
        return origins.select("series", "origin", as_of=pl.coalesce(*days, "origin"))

    @cached_property
    def _first_reports(self) -> pl.DataFrame:
        assert self.versions is not None
        reports = self.versions.filter(pl.col("value").is_not_null(), variable="observed")
        return reports.group_by("series", origin="date").agg(first=pl.min("as_of"))

    def at(
        self, origins: pl.DataFrame, seed: int = 0, pooled: bool = False, correct: Correction | None = None
    ) -> Iterator[History]:
        """What a model is shown at each `series` and `origin`: that series as it stood, and if `pooled`, all others."""
        return Vintages(self, seed, correct).at(origins, pooled)

    def ceilings(self, origins: pl.DataFrame) -> list[float]:
        """That of each `series` at its `origin`."""
        return [each.ceiling for each in self._counts_alone.at(origins)]

    @cached_property
    def _counts_alone(self) -> Vintages:
        return Vintages(replace(self, flows=None, known=None, holidays=NO_HOLIDAYS))

    def histories(self, seed: int = 0) -> Iterator[History]:
        """Each series whole."""
        return Vintages(self, seed).whole()

    def _last_version(self, published: pl.DataFrame) -> pl.DataFrame:
        assert self.versions is not None
        latest = published.filter(_ends_run("series", "variable", "date")).drop_nulls("value")
        known = latest.filter(variable="observed").group_by("series").agg(first=pl.min("date"), last=pl.max("date"))
        steps = known.select("series", date=pl.date_ranges("first", "last", f"{self.step_days}d")).explode("date")
        revised = {"observed", *self.versions["variable"].unique()}
        frame = steps.join(self.frame.drop(revised, strict=False), on=KEY, how="left")
        for name in revised:
            values = latest.filter(variable=name).select(*KEY, pl.col("value").alias(name))
            frame = frame.join(values, on=KEY, how="left")
        return frame.select(self.frame.columns).sort(KEY)


def _some(rows: pl.DataFrame | None, wanted: pl.Expr) -> pl.DataFrame | None:
    rows = None if rows is None else rows.filter(wanted)
    return None if rows is None or rows.is_empty() else rows


def _ends_run(*columns: str) -> pl.Expr:
    """Whether a row is the last of those that are alike in these sorted columns."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift(-1)) for name in columns)


def _trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    """Without the gaps that a cut leaves at the end of a series."""
    return frame.filter(pl.col("observed").backward_fill().over("series").is_not_null())
