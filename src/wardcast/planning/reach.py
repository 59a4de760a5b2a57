"""How far a forecast is to reach, and how far it has anything to stand on."""

from collections.abc import Iterator
from dataclasses import replace

from wardcast.data.observations import Observations
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import choose_horizons
from wardcast.errors import InputError, change, setting
from wardcast.forecasters.grid import GRID_WEEKS
from wardcast.forecasters.seasons.analogues import WEEKS_AHEAD
from wardcast.forecasters.seasons.record import Record
from wardcast.phrases import day_name
from wardcast.planning.projection import Projection
from wardcast.planning.seasons import WATCHED_WEEKS, weeks_to_the_end

_LATE_PEAK_WEEKS = 10  # after a season's middle


def to_the_seasons_end(plan: Plan, observations: Observations, season: Record) -> Plan:
    if (model := next(iter(plan.models))) != "auto":
        raise InputError(
            f"{setting('season', True)}: {model} does not draw on earlier seasons, so it cannot tell a peak that is "
            f"months away. Give {change(model='auto')}."
        )
    weeks = WEEKS_AHEAD if observations.worlds else weeks_to_the_end(season)  # each world has its own season
    steps = range(1, 7 * weeks // observations.step_days + 1)
    return replace(plan, horizons=sorted({*choose_horizons(plan.horizons, observations, "1:14").tolist(), *steps}))


def founded_weeks(projection: Projection) -> int | None:
    """The weeks after which the model's forecast only stays level, if the horizons go further."""
    forecasting, observations = projection.forecasting, projection.observations
    weeks = choose_horizons(projection.plan.horizons, observations, "1:14")[-1] * observations.step_days / 7
    if weeks <= GRID_WEEKS or not forecasting.needs_seasons:
        return None
    has_seasons = set(observations.frame["series"]) - set(observations.stopped) <= set(forecasting.courses)
    return GRID_WEEKS if not has_seasons else WEEKS_AHEAD if weeks > WEEKS_AHEAD else None


def season_limits(season: Record | None, observations: Observations) -> Iterator[str]:
    if season is None:
        rest = " but for those that were left out" if observations.skipped_seasons else ""
        yield f"The season cannot be forecast, as the data have no earlier one{rest}. It takes one to compare with."
    elif season.middle + _LATE_PEAK_WEEKS > WEEKS_AHEAD:
        yield (
            f"The season can be forecast only to {day_name(season.date_of(WEEKS_AHEAD))}. A later peak is missed, so "
            "its size and the chance of a worse season are on the low side."
        )
    elif season.middle + WATCHED_WEEKS < 0:
        yield "These figures are of the season that has ended. The next one is still too far ahead to forecast."


def describe_limits(weeks: int | None) -> Iterator[str]:
    if weeks:
        cause = "earlier seasons, which only the model auto draws on, and only where the data have one"
        cause = f"That would take {cause}" if weeks == GRID_WEEKS else "That is as far as earlier seasons are followed"
        yield (
            f"Beyond {weeks} weeks there is nothing to base a forecast on. {cause}. The sentences, the charts and the "
            "summary stop there, and later rows of the forecast only stay level."
        )
