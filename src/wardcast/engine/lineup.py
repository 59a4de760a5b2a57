"""Which models can run on the data, and which members each ensemble has."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from wardcast.data.history import NAMED_INDICATORS
from wardcast.engine.models import Model
from wardcast.engine.naming import name_models
from wardcast.engine.plan import Plan
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, logger, setting
from wardcast.forecasters.abilities import abilities
from wardcast.forecasters.registry import CLASSIC, built_in
from wardcast.runtime.folders import fingerprint

_log = logger(__name__)


def line_up(
    plan: Plan,
    indicators: Sequence[str],
    earlier: Mapping[str, Model] = {},
    flagged: Collection[str] = NAMED_INDICATORS,
) -> dict[str, Model]:
    """The models of a run by name, for data with these indicators, in a folder that holds the `earlier` ones.

    `flagged` are the indicators that the job can name with a setting of their own.
    """
    models, saved = {**earlier, **plan.models}, plan.saved_weights
    chosen = {} if plan.members is None else name_models(plan.members, models)
    options = {"members": sorted(chosen), "weights": saved and fingerprint(saved.table)}
    rosters = {}
    for name in (name for name in models if name in METHODS):
        # An ensemble is the same in every run, whatever else is named; in a folder it stays what it was.
        kept = (
            earlier[name].members
            if name in earlier and not (chosen or saved) and earlier[name].options == options
            else ()
        )
        rosters[name] = kept or _members(name, plan, chosen)
        _check_members(name, rosters[name], [*models, *chosen])
    if not rosters and (plan.members is not None or saved):
        raise InputError(
            f"{setting('members')} and {setting('weights')} are for ensembles, and no model is one. Name one, or leave "
            "them out."
        )
    unlisted = {name: chosen.get(name, name) for roster in rosters.values() for name in roster if name not in models}
    models |= {name: replace(model, listed=False) for name, model in plan.prepare(unlisted).items()}

    models = _runnable(models, indicators, flagged)
    for name, roster in rosters.items():
        if not (members := tuple(member for member in roster if member in models)):
            raise InputError(f"{name}: none of its members can run on these data. Choose other {setting('members')}.")
        weights = saved.by_days(name, members) if saved and METHODS[name].learn else None
        models[name] = Model(f"{name} of {', '.join(members)}", members=members, weights=weights, options=options)
    return models


def _members(ensemble: str, plan: Plan, chosen: Collection[str]) -> Sequence[str]:
    method = METHODS[ensemble]
    if plan.saved_weights and method.learn:
        return sorted(plan.saved_weights.members(ensemble))
    members = sorted(CLASSIC if plan.members is None else chosen)  # their order must not change a sum's rounding
    return [name for name in members if name not in method.leaves_out] or members


def _check_members(ensemble: str, members: Sequence[str], known: Collection[str]) -> None:
    for name in members:
        if name in METHODS:
            raise InputError(
                f"{ensemble}: {name} is an ensemble too, and cannot be a member. Choose other {setting('members')}."
            )
        if name not in known and not built_in(name):
            raise InputError(
                f"{ensemble}: its weights need your model {name}. Give it as {setting('members', f'file.py:{name}')}."
            )


def _runnable(models: dict[str, Model], indicators: Sequence[str], flagged: Collection[str]) -> dict[str, Model]:
    """Without those that need indicators which the data lack."""
    lacks = {
        name: set(abilities(model.forecaster).needs) - set(indicators)
        for name, model in models.items()
        if model.forecaster
    }
    left_out = [name for name, lacking in lacks.items() if lacking]
    if left_out:
        lacking = sorted(set().union(*lacks.values()))
        cause = f"the data have no {' or '.join(lacking)} column"
        if len(left_out) == len(models):
            own, others = [setting(name) for name in lacking if name in flagged], sorted({*lacking} - {*flagged})
            named = " and ".join([*own, setting("indicators", ",".join(others))] if others else own)
            alike = difflib.get_close_matches(lacking[0], {*indicators, *NAMED_INDICATORS} - {*lacking}, n=1)
            hint = f" Did you mean '{alike[0]}'?" if alike else ""
            raise InputError(f"{', '.join(left_out)} cannot run: {cause}. Give {named}, or choose another model.{hint}")
        _log.warning("Left out %s: they need indicators, and %s.", ", ".join(left_out), cause)
    return {name: model for name, model in models.items() if name not in left_out}
