"""How a variable is used. Every variable is read by the same function, and its role is all that sets it apart."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Role:
    """What follows from a variable's use.

    Attributes:
        is_forecast: Whether it gets regular steps of its own. Any other variable is put on the target's steps.
        is_signed: Whether it may be negative.
        is_additive: Whether the values of its parts add up. If not, they are averaged.
        is_counted: Whether it is counted from reports. A capacity or a population is stated instead: a version that
            repeats it never adds to it.
        is_ahead: Whether an origin sees its values for later dates too.
    """

    is_forecast: bool = False
    is_signed: bool = False
    is_additive: bool = True
    is_counted: bool = True
    is_ahead: bool = False


TARGET = Role(is_forecast=True)
MEASURE = Role(is_forecast=True)
INDICATOR = Role(is_signed=True)
KNOWN = Role(is_signed=True, is_counted=False, is_ahead=True)
CAPACITY = Role(is_counted=False, is_ahead=True)
POPULATION = Role(is_counted=False)
# The columns whose names give their roles.
NAMED_ROLES = {
    "infectious": Role(),
    "mobility": Role(is_signed=True, is_additive=False),
    "population": POPULATION,
    "r_eff": Role(is_additive=False, is_counted=False),
    "truth": Role(is_counted=False),
}
