"""A hub's other targets, as indicators of the one that is forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, logger, setting
from wardcast.hub.config import Hub
from wardcast.hub.target_data import TargetData, read_target_data
from wardcast.hub.target_files import Source
from wardcast.reading.structure.variables import split_names

_log = logger(__name__)

Names = str | Sequence[str]


def read_indicators(
    hub: Hub, names: Names | None, sources: Sequence[Source], forecast: Mapping[str, TargetData]
) -> dict[str, TargetData]:
    """The named targets, or by default all, that can be shown beside one of those that are `forecast`."""
    targets, shown = hub.dated_targets(), {}
    if isinstance(names, str):
        names = [] if names == "none" else split_names([names], targets.get)
    for name in targets if names is None else names:
        target, task = hub.dated_targets(name, "indicators")[name]
        try:
            data = forecast.get(name) or read_target_data(target, task, sources, versions=True)
        except InputError as error:
            if names is not None:
                raise
            _log.warning(f"Left out '{name}' as an indicator. {error}")
            continue
        if data and any(can_foretell(data, other) for other in forecast.values()):
            shown[name] = data
        elif names is not None:
            raise InputError(
                f"{setting('indicators')}: '{name}' has no data with the series and the step of another target. "
                "Leave it out."
            )
    if shown:
        _log.info(f"Indicators of the other targets: {', '.join(map(repr, shown))}.")
    return shown


def can_foretell(indicator: TargetData, target: TargetData) -> bool:
    alike = (indicator.ids, indicator.observations.step_days) == (target.ids, target.observations.step_days)
    return alike and indicator is not target


def with_indicators(observations: Observations, others: Sequence[Observations]) -> Observations:
    frame = observations.frame
    for other in others:
        values = other.frame.select(*KEY, **{other.target: "observed"})
        frame = frame.join(values, on=KEY, how="left", maintain_order="left")
    return replace(observations, frame=frame, indicators=tuple(other.target for other in others))
