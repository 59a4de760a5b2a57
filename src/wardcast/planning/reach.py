"""How far a forecast is to reach, and how far it has anything to stand on."""

from collections.abc import Iterator
from dataclasses import replace

from wardcast.data.observations import Observations
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import choose_horizons
from wardcast.errors import setting
from wardcast.forecasters.grid import GRID_WEEKS
from wardcast.forecasters.seasons.analogues import WEEKS_AHEAD
from wardcast.forecasters.seasons.record import Record
from wardcast.planning.paths import require_intervals
from wardcast.planning.projection import Projection
from wardcast.planning.seasons import weeks_to_the_end


def to_the_seasons_end(plan: Plan, observations: Observations, season: Record) -> Plan:
    require_intervals(plan, setting("season", True))
    steps = range(1, 7 * weeks_to_the_end(season) // observations.step_days + 1)
    return replace(plan, horizons=sorted({*choose_horizons(plan.horizons, observations, "1:14").tolist(), *steps}))


def founded_weeks(projection: Projection) -> int | None:
    """The weeks after which the model's forecast only stays level, if the horizons go further."""
    forecasting, observations = projection.forecasting, projection.observations
    weeks = choose_horizons(projection.plan.horizons, observations, "1:14")[-1] * observations.step_days / 7
    if weeks <= GRID_WEEKS or not forecasting.needs_seasons:
        return None
    has_seasons = set(observations.frame["series"]) - set(observations.stopped) <= set(forecasting.courses)
    return GRID_WEEKS if not has_seasons else WEEKS_AHEAD if weeks > WEEKS_AHEAD else None


def describe_limits(weeks: int | None, lacks_season: bool) -> Iterator[str]:
    if lacks_season:
        yield "The season cannot be forecast, as the data have no earlier one. That takes last year's reports too."
    if weeks:
        cause = "earlier seasons, which only the model auto draws on, and only where the data have one"
        cause = f"That would take {cause}" if weeks == GRID_WEEKS else "That is as far as earlier seasons are followed"
        yield (
            f"Beyond {weeks} weeks there is nothing to base a forecast on. {cause}. The sentences and the charts stop "
            "there, and later rows of the tables only stay level."
        )
