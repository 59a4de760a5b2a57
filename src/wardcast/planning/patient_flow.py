"""The patients behind a projection of beds: each site's ward, its coming discharges, and its free beds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.data.distribution import are_whole
from wardcast.data.history import History
from wardcast.data.vintages import Vintages
from wardcast.forecasters.stays.course import Course, Moments
from wardcast.forecasters.stays.forecaster import coming
from wardcast.forecasters.stays.rates import Ward
from wardcast.forecasters.stays.wards import ward_of
from wardcast.planning.capacity import capacity_on
from wardcast.planning.paths import spans
from wardcast.planning.projection import Projection

_RANGE = np.array([0.05, 0.5, 0.95])
_COLUMNS = [f"{name}{end}" for name in ("discharges", "free_beds") for end in ("_low", "", "_high")]
_SHARED = 0.05  # of the discharges: the part of their error that the sites have in common


class Site(NamedTuple):
    history: History
    ward: Ward
    course: Course


@dataclass(frozen=True, eq=False)
class PatientFlow:
    projection: Projection

    @cached_property
    def histories(self) -> dict[str, History]:
        """Each series at its origin, with the nowcast in place of late reports."""
        projection = self.projection
        settled = replace(projection.outcomes, versions=None, unfinished=None)
        origins = settled.frame.group_by("series", maintain_order=True).agg(origin=pl.max("date"))
        vintages = Vintages(settled, projection.plan.seed, memo=projection.forecasting.memo)  # it has the fits so far
        return {each.name: each for each in vintages.at(origins, pooled=not settled.worlds)}

    @cached_property
    def sites(self) -> dict[str, Site]:
        """Those whose data show a flow. Each course goes as far as the series' paths do."""
        if "admissions" not in self.projection.observations.inputs:
            return {}
        reaches = dict(self.projection.joint.tasks.group_by("series").agg(pl.max("horizon")).iter_rows())
        return {
            name: Site(history, ward, coming(history, reaches[name]))
            for name, history in self.histories.items()
            if reaches.get(name, 0) > 0 and (ward := ward_of(history))
        }

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row for each coming day of each of those sites, and of each total of them."""
        projection, rows = self.projection, []
        leaving = {name: site.course.discharges for name, site in self.sites.items()}
        ahead = projection.ahead
        for name, own in spans(ahead.tasks) if self.sites else ():
            parts = projection.totals.parts.get(name, [name]) if projection.totals else [name]
            if not set(parts) <= set(leaving):
                continue
            tasks = ahead.tasks[own]
            days = [
                (tasks["target_date"] - self.sites[part].history.origin).dt.total_days().to_numpy() - 1
                for part in parts
            ]
            means, variances = np.array(
                [np.array(leaving[part])[:, at] for part, at in zip(parts, days, strict=True)]
            ).swapaxes(0, 1)
            shared = _SHARED**2 * (means.sum(axis=0) ** 2 - (means**2).sum(axis=0))
            discharges = Moments(means.sum(axis=0), variances.sum(axis=0) + shared).quantiles(_RANGE)
            free = np.quantile(capacity_on(projection.capacities, tasks)[:, None] - ahead.values[own], _RANGE, axis=1).T
            figures = np.column_stack([discharges, free])
            stay = self.sites[name].ward.length_of_stay if name in self.sites else None
            rows.append(
                tasks.select("series", "target_date")
                .hstack(
                    pl.DataFrame(
                        figures.round() + 0.0 if are_whole(projection.observations) else figures, _COLUMNS, orient="row"
                    )
                )
                .with_columns(length_of_stay=pl.lit(stay, pl.Float64))
            )
        schema = {"series": pl.String, "target_date": pl.Date} | dict.fromkeys(
            [*_COLUMNS, "length_of_stay"], pl.Float64
        )
        return pl.concat([pl.DataFrame(schema=schema), *rows]).fill_nan(None)
