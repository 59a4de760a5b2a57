"""The newest values and capacities, on which a forecast hangs. A series gets the first finding that explains them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.errors import change
from wardcast.phrases import horizon_name, listed, shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.findings.denominators import Denominator, shortfalls
from wardcast.reading.findings.drops import drops, false_zeros
from wardcast.reading.findings.recent import STEPS, Break, Recent, quantile
from wardcast.reading.findings.successors import successions
from wardcast.reading.variables.mends import dates, is_kept, mend, subject

_LAST = STEPS - 1
_CLOSED_DAYS = 7  # without beds or patients
_LEAST_BATCHED_MEAN = 6  # of a step's events. A true zero then comes once in 400 steps
_CAPACITY_RATIO = 3
_LEAST_OCCUPIED = 10


def check_newest(
    observations: Observations, table: Table, denominators: Iterable[Denominator] = (), column: str | None = None
) -> None:
    """`column` names the measure in each remedy, where it is not the target."""
    if observations.simulated or observations.worlds:
        return
    newest = _Newest(Recent.of(observations), table, column)
    newest.frozen()
    if observations.versions is None:  # otherwise the nowcast sees to what is still coming in
        newest.successors()
        newest.batches()
        newest.zeros()
        newest.zeros_between()
        newest.fewer_reporting(denominators)
        newest.breaks()
        newest.capacities()


@dataclass(eq=False)
class _Newest:
    recent: Recent
    table: Table
    column: str | None
    explained: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.observations, self.step_days = self.recent.observations, self.recent.observations.step_days
        self.rows = {name: row for row, name in enumerate(self.recent.series)}
        for finding in self.table.findings:
            self.explained.update(finding.series if finding.kind == "running_total" else ())
            self.explained.update(finding.series if finding.kind == "cadence" and finding.in_doubt else ())

    def frozen(self) -> None:
        """A site that stops reporting often has its last value carried forward."""
        values = self.recent.values
        if self.observations.unit != "count":
            return
        least = 6 if self.step_days == 1 else 4
        has_moved = (np.abs(values[:, -least:] - values[:, -1:]) > 0).any(axis=1)
        for row in np.flatnonzero((values[:, -1] >= 20) & ~has_moved).tolist():
            steps = np.flatnonzero(np.isfinite(values[row]))
            changes = np.diff(values[row, steps])
            if not changes.any():
                continue
            start = np.flatnonzero(changes)[-1] + 1
            moves, repeats = changes[: start - 1][-28:] != 0, len(steps) - start - 1
            # The fewer the repeats, the livelier the series must have been.
            if moves.sum() >= max(10, 0.85 * len(moves)) and ((~moves).sum() / len(moves) + 0.04) ** repeats < 1e-6:
                message = f"has stood at {values[row, -1]:,.6g} since {self.recent.day(row, steps[start])}"
                first = int(steps[start]) + 1
                remedy = f"If that report is only repeated, give {self._drop(row, first, _LAST)}"
                if self.observations.versions is not None:
                    remedy = "If that report is only repeated, leave the later cells empty"
                self._note("stopped", row, first, f"{message}, and changed often before.", remedy)

    def successors(self) -> None:
        """A total would count such a site twice, and its new series has too short a past, or a step in it."""
        for old, new, first in successions(self.recent):
            olds, news = ([self.recent.series[row] for row in rows] for rows in (old, new))
            day = self.recent.day(new[0], first)
            if self.explained.intersection(olds + news) or any(is_kept(self.table.options, name, day) for name in news):
                continue
            message = f"{listed(news)} seems to have taken in the patients of {listed(olds)}, whose reports end there."
            if len(new) == 1:
                joined = f"{' + '.join(olds)} into {news[0]}"
                remedy = f"If they are one site, give {mend('join', joined)}"
            else:
                remedy = f"If it was split, give {mend('drop', olds[0])}"
            remedy += f"; if not, {mend('keep', news[0], f'on {day}', self.column)}."
            is_past = set(olds) <= set(self.observations.stopped) and first < STEPS - self.recent.rules.level_steps
            self.table.note("new_code", olds + news, f"on {day}, {message}", remedy, in_doubt=not is_past)
            self.explained.update(olds if is_past else olds + news)

    def batches(self) -> None:
        """Events that came in lumps, with zeros between them, in a series that had hardly any zeros before."""
        recent, observations = self.recent, self.observations
        if observations.kind != "flow" or observations.unit == "percent" or observations.window > 1:
            return
        is_zero = (recent.values == 0) & ~recent.closed
        lately = is_zero[:, -recent.rules.level_steps :].any(axis=1) & (np.nansum(recent.values, axis=1) > 0)
        for row in np.flatnonzero(lately).tolist():
            if (first := _first_batch(recent.values[row], is_zero[row], recent.rules.level_steps)) is not None:
                when = f"from {recent.day(row, first)}"
                zeros, largest = int(is_zero[row, first:].sum()), np.nanmax(recent.values[row, first:])
                message = (
                    f"seems to be reported in batches {when}: it has {horizon_name(zeros, self.step_days)} at zero, "
                    f"and then counts of up to {largest:,.6g}."
                )
                remedy = f"If so, give {mend('spread', recent.series[row], when, self.column)}"
                self._note("batches", row, first, message, remedy)

    def zeros(self) -> None:
        recent = self.recent
        for row, first in false_zeros(recent).items():
            steps, before = STEPS - first, recent.values[row, :first][np.isfinite(recent.values[row, :first])][-1]
            if recent.capacities[row, -1] == 0 and steps * self.step_days >= max(_CLOSED_DAYS, 2 * self.step_days):
                self.explained.add(recent.series[row])
            elif self.table.options.incomplete != 0:
                message = (
                    f"ends with {horizon_name(steps, self.step_days)} at zero, straight after {before:,.6g}, which is "
                    "more likely a missing report than a true zero."
                )
                self._note("false_zero", row, first, message, f"If so, give {self._unfinished(row, first)}")

    def zeros_between(self) -> None:
        """A ward does not empty overnight and fill again. Several such days hide each other from `breaks`."""
        recent, span = self.recent, self.recent.rules.level_steps
        if self.observations.kind != "stock" or self.observations.unit != "count":
            return
        is_zero = ((recent.values == 0) & ~recent.closed)[:, -span:]
        for row in np.flatnonzero((is_zero.sum(axis=1) > 1) & (recent.values[:, -1] > 0)).tolist():
            values, zeros = recent.values[row], STEPS - span + np.flatnonzero(is_zero[row])
            if (least := values[-2 * span :][values[-2 * span :] > 0].min()) >= _LEAST_OCCUPIED:
                message = (
                    f"is at zero on {len(zeros)} dates from {recent.day(row, zeros[0])}, and at {least:,.6g} or more "
                    "on the others. Those zeros are more likely missing reports."
                )
                self._note("false_zero", row, zeros[0], message, f"If so, give {self._drop(row, zeros[0], zeros[-1])}")

    def fewer_reporting(self, denominators: Iterable[Denominator]) -> None:
        recent = self.recent
        for name, row, first, before, now in shortfalls(recent, denominators):
            message = (
                f"may lack some reports from {recent.day(row, first)}: {shown(name)} has fallen from {before:,.6g} to "
                f"{now:,.6g}. In proportion, the last value would be about "
                f"{recent.values[row, -1] * before / now:,.0f}, and not {recent.values[row, -1]:,.6g}."
            )
            self._note("fewer_reporting", row, first, message, f"If so, give {self._unfinished(row, first)}")

    def breaks(self) -> None:
        """A flow that tails off is mostly unfinished. Any other break may be an error, a backlog or a new level."""
        recent, found = self.recent, self.recent.breaks()
        unexplained = [row for row, name in enumerate(recent.series) if name not in self.explained]
        tails = {} if self.table.options.incomplete == 0 else drops(recent, unexplained)
        if None in tails:
            self._all_unfinished(unexplained, *tails.pop(None))
        for row in sorted({*found, *(row for row in tails if row is not None)}):
            each = found.get(row)
            is_flow = self.observations.kind == "flow"
            if row in tails and not (each and (each.is_level or each.last < _LAST or not is_flow)):
                first, share = tails[row]
                message = (
                    f"may be unfinished in its last {horizon_name(STEPS - first, self.step_days)}: the last value is "
                    f"{share:.0%} of what the weeks before suggest, and a forecast takes that for a decline."
                )
                remedy = f"If reports are still coming in, give {self._unfinished(row, first)}"
                self._note("unfinished", row, first, message, remedy)
            elif each and not (self.table.options.incomplete == 0 and each.ratio < 1 and each.last == _LAST):
                self._jump(each)

    def capacities(self) -> None:
        """The last capacity is the one that the coming days are set against."""
        recent, beds = self.recent, self.recent.capacities
        for first in range(STEPS - recent.rules.passing_steps, STEPS):
            usual, now, count = quantile(beds[:, first - 7 : first], 0.5), beds[:, -1], recent.values[:, -1]
            starts = np.abs(beds[:, first] - now) < np.abs(beds[:, first] - usual)
            # A site that has been over its capacity before must now be further over it than it ever was.
            excess = np.fmax(
                1.25 * now + 2, 1.1 * now * quantile(recent.values[:, :first] / beds[:, :first].clip(1), 1)
            )
            is_low = (count > excess) & (1.25 * now < usual) & (count > 0)
            is_high = (now > _CAPACITY_RATIO * usual) & (usual >= 5) & (now > quantile(beds[:, :first], 1))
            for row in np.flatnonzero(starts & (is_low | is_high)).tolist():
                message = (
                    f"went from a capacity of {usual[row]:,.6g} to {beds[row, first]:,.6g} on "
                    f"{recent.day(row, first)}, and its last count is {count[row]:,.6g}."
                )
                when = dates(recent.day(row, first), recent.ends[row])
                remedy = f"If that capacity is wrong, give {mend('drop', recent.series[row], when, self._beds_column)}"
                self._note("capacity_jump", row, first, message, remedy)

    @property
    def _beds_column(self) -> str:
        columns = self.table.options.capacity_columns
        found = names.matches(self.column or self.table.options.target or "", columns)
        return columns[found[0]] if found else next(iter(columns.values()))

    def _jump(self, found: Break) -> None:
        recent, (row, first, last, ratio, _) = self.recent, found
        values, day = recent.values[row], recent.day(row, first)
        before = values[:first][np.isfinite(recent.levels[row, :first])][-1]
        message = f"{'jumped' if ratio > 1 else 'dropped'} from {before:,.6g} to {values[first]:,.6g} on {day}"
        beds = recent.capacity_ratios(first)[row]
        if abs(np.log(beds / ratio)) < 0.3 * abs(np.log(ratio)):
            now, ratio = recent.capacities[row, first], beds
            message += f", and its capacity from {now / beds:,.6g} to {now:,.6g}, as when sites are joined or split."
        else:
            message += ", far beyond its usual ups and downs" + ("." if last == _LAST else ", and came back.")
        remedies = [
            f"If that is {'an error or a backlog' if ratio > 1 else 'an error'}, give {self._drop(row, first, last)}"
        ]
        if last == _LAST and values[first] > 0 and before > 0:
            scale = mend("scale", recent.series[row], f"by {float(f'{ratio:.3g}'):g} before {day}", self.column)
            remedies.append(f"If the site or the way of counting has changed, give {scale}")
        is_lasting = found.is_level or ratio == beds
        self._note("jump", row, first, message, ". ".join(remedies[::-1] if is_lasting else remedies))

    def _all_unfinished(self, rows: list[int], first: int, share: float) -> None:
        series = [self.recent.series[row] for row in rows]
        if any(not is_kept(self.table.options, name, max(self.recent.ends)) for name in series):
            message = (
                f"the last {horizon_name(STEPS - first, self.step_days)} of {listed(series, 3)} may be unfinished: the "
                f"last value is {share:.0%} of what the weeks before suggest, and a forecast takes that for a decline."
            )
            remedy = f"If reports are still coming in, give {self._incomplete(first)}; if not, {change(incomplete=0)}."
            self.table.note("unfinished", series, message, remedy, in_doubt=True)
            self.explained.update(series)

    def _unfinished(self, row: int, first: int) -> str:
        """`incomplete` keeps the forecast's dates, but it cuts every series and measure."""
        is_alone = len(self.recent.series) == 1 and self.column is None
        if is_alone and self.observations.kind == "flow" and (STEPS - first) * self.step_days <= 28:
            return self._incomplete(first)
        return self._drop(row, first, _LAST)

    def _incomplete(self, first: int) -> str:
        unfinished = self.observations.unfinished
        return change(incomplete=STEPS - first + (0 if unfinished is None else unfinished["date"].n_unique()))

    def _drop(self, row: int, first: int, last: int) -> str:
        when = dates(self.recent.day(row, first), self.recent.day(row, last))
        return mend("drop", self.recent.series[row], when, self.column)

    def _note(self, kind: str, row: int, first: int, message: str, remedy: str) -> None:
        name, day = self.recent.series[row], self.recent.day(row, first)
        if name in self.explained or name in self.observations.stopped:
            return
        self.explained.add(name)
        options = self.table.options
        own = [self.column] if self.column else [self.observations.target, options.target or ""]
        if not is_kept(
            options, name, day, [*own, *(options.capacity_columns.values() if kind == "capacity_jump" else ())]
        ):
            remedy += f". If the data are right, give {mend('keep', name, f'on {day}', self.column)}."
            self.table.note(kind, [name], f"{subject(name, self.observations)} {message}", remedy, in_doubt=True)


def _first_batch(values: Floats, is_zero: NDArray[np.bool_], span: int) -> int | None:
    """The first zero of the last spell of zeros and lumps, if the lumps about make up for the zeros."""
    zeros = np.flatnonzero(is_zero)
    first = int(zeros[np.flatnonzero(np.diff(zeros, prepend=-STEPS) > span)[-1]])
    before = values[max(first - 2 * span, 0) : first]
    before, reported = before[before > 0], np.flatnonzero(values > 0)
    if len(before) < span or np.median(before) < _LEAST_BATCHED_MEAN or reported[-1] < first:
        return None
    usual, spell = np.mean(before[-span:]), values[first : reported[-1] + 1]
    steps = first + np.flatnonzero(is_zero[first : reported[-1]])
    lumps = values[np.unique(reported[np.searchsorted(reported, steps)])]
    # How unlikely so many zeros are by chance, in a count that scatters as this one did.
    scatter = max(np.mean(np.diff(before) ** 2) / 2 / np.mean(before), 1.01)
    surprise = len(steps) * min(usual, np.nanmean(spell)) * np.log(scatter) / (scatter - 1)
    is_made_up = lumps.sum() > usual * (len(lumps) + 0.4 * len(steps)) or (
        len(lumps) > 2 and 3 * len(steps) > len(spell)
    )
    return first if is_made_up and surprise > 12 + len(steps) else None
