"""A projection under a what-if: the baseline's own paths and quantiles, each scaled by the what-if's effect."""

from dataclasses import dataclass, fields, replace
from datetime import timedelta
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.distribution import ceilings
from wardcast.data.forecasts import Prediction
from wardcast.data.history import Floats, History
from wardcast.data.kinds import is_admissions
from wardcast.errors import setting, suggest
from wardcast.forecasters.auto.steady import is_steady
from wardcast.forecasters.stays.rates import LEAST_DAYS
from wardcast.forecasters.stays.wards import admissions_of
from wardcast.phrases import listed, shown
from wardcast.planning.effects import on_epidemic, on_flow
from wardcast.planning.paths import Paths, spans
from wardcast.planning.patient_flow import PatientFlow
from wardcast.planning.projection import Projection
from wardcast.planning.what_ifs import WhatIf

_STEADY_DAYS = 180  # a shorter calm may be the top of a wave


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(Projection):
    what_if: WhatIf
    flow: PatientFlow

    @classmethod
    def of(cls, flow: PatientFlow, what_if: WhatIf) -> "Scenario":
        """Refuses a what-if that the data cannot support."""
        _check(flow, what_if)
        return cls(
            **{each.name: getattr(flow.projection, each.name) for each in fields(Projection)},
            what_if=what_if,
            flow=flow,
        )

    @cached_property
    def beds_saved(self) -> pl.DataFrame:
        """For each series and total: by how much the mean peak is lower than the baseline's."""
        ours, theirs = self.ahead, self.flow.projection.ahead
        saved = [
            (name, theirs.values[rows].max(axis=0).mean() - ours.values[rows].max(axis=0).mean())
            for name, rows in spans(ours.tasks)
        ]
        return pl.DataFrame(saved, {"series": pl.String, "beds_saved": pl.Float64}, orient="row")

    @cached_property
    def joint(self) -> Paths:
        baseline = self.flow.projection.joint
        return replace(baseline, values=self._changed(baseline.tasks, baseline.values))

    @cached_property
    def _latest(self) -> tuple[pl.DataFrame, Prediction]:
        tasks, prediction = self.flow.projection.tasks, self.flow.projection.prediction
        return tasks, replace(prediction, quantiles=self._changed(tasks, prediction.quantiles))

    @cached_property
    def _nowcast(self) -> pl.DataFrame | None:
        return self.flow.projection._nowcast

    def _changed(self, tasks: pl.DataFrame, values: Floats) -> Floats:
        ratios = np.ones(tasks.height)
        for name, rows in spans(tasks):
            ratios[rows] = np.append(1, self._ratios[name])[tasks["horizon"][rows].to_numpy().clip(0)]
        return np.minimum(values * ratios[:, None], np.maximum(ceilings(tasks, self.observations)[:, None], values))

    @cached_property
    def _ratios(self) -> dict[str, Floats]:
        """For each series, at each step ahead."""
        baseline, found = self.flow.projection.joint, {}
        for name, rows in spans(baseline.tasks):
            steps = baseline.tasks["horizon"][rows].to_numpy()
            found[name] = self._of_site(self.flow.histories[name], np.median(baseline.values[rows][steps > 0], axis=1))
        return found

    def _of_site(self, history: History, expected: Floats) -> Floats:
        what_if, step = self.what_if, history.step_days
        if what_if.factor == 1 or history.name in self.observations.stopped:
            return np.ones(len(expected))
        if (site := self.flow.sites.get(history.name)) and (admissions := admissions_of(history)):
            return on_flow(what_if, history, site.ward, site.course, admissions.values)
        if what_if.quantity == "admissions":
            daily = 1 + what_if.applies(history.origin, step * len(expected)) * (what_if.factor - 1)
        else:
            curve = np.append(history.values, expected).repeat(step)
            daily = on_epidemic(what_if, history, curve, step * len(expected), of_beds=history.kind == "stock")
        if history.kind == "stock":
            return daily[step - 1 :: step]
        window = max(step, self.observations.window)
        return np.convolve(np.append(np.ones(window - 1), daily), np.ones(window) / window, "valid")[step - 1 :: step]


def _check(flow: PatientFlow, what_if: WhatIf) -> None:
    projection, observations = flow.projection, flow.projection.observations
    start = max(projection.origins.values())
    end = start + timedelta(projection.reach * observations.step_days)
    if what_if.first > end or what_if.last <= start:
        raise what_if.error(
            f"none of its days is forecast. Give dates after {start} and up to {end}, or more {setting('horizons')}."
        )
    current = {name: each for name, each in flow.histories.items() if name not in observations.stopped}
    lacking = [name for name in current if name not in flow.sites]
    stays = f"a row for each stay, read with {setting('admitted')} and {setting('discharged')}"
    if what_if.type:
        types = sorted({each for site in flow.sites.values() for each in site.ward.types})
        if observations.flows is None or types == ["all"]:
            raise what_if.error(f"a type of stay needs {stays}, and the column of types as {setting('stay_type')}.")
        if what_if.type not in types:
            raise what_if.error(f"no stay has the type {shown(what_if.type)}. {suggest(what_if.type, types)}")
    if what_if.quantity == "transmission" and not what_if.type:
        calm = [each for each in current.values() if len(each) * each.step_days >= _STEADY_DAYS and is_steady(each)]
        if 2 * len(calm) > len(current):
            raise what_if.error(
                "this load has been steady for months, so it is not one epidemic's. It needs a count of the patients "
                "with one infection, or their type of stay before the word 'transmission'."
            )
        return
    is_flow = observations.kind == "flow"
    if is_flow and what_if.quantity == "stay":
        raise what_if.error(
            f"the length of stay changes the beds, and not {shown(observations.target)}. Forecast the beds."
        )
    if is_flow and not is_admissions(observations.target) and "arriv" not in observations.target.lower():
        raise what_if.error(
            f"{shown(observations.target)} is not a count of admissions or of beds. Forecast one of those."
        )
    if lacking and not is_flow:
        where = f" for {listed(lacking, 3)}" * (len(lacking) < len(current))
        raise what_if.error(
            f"a count of beds does not show how long patients stay. It needs {LEAST_DAYS} days{where} of {stays}, "
            f"or of daily admissions beside the beds, named with {setting('indicators')}."
        )
