"""What a forecaster is, and what it can do besides. This is the one place where that is declared."""

from typing import NamedTuple, Protocol

from wardcast.data.history import Floats, History, Integers


class Forecaster(Protocol):
    """A frozen dataclass of settings with one method, `forecast`.

    It may also have any of these class attributes:

    - `name`: its name in the results. By default that is the class's name.
    - `needs`: the indicators and known inputs, such as `("mobility",)`, without which it is left out. Every
      forecaster is shown those that the data have, as `history.indicators` and `history.known`.
    - `pools = True`: it is given the other locations as `history.pool`.
    - `what_ifs`: the quantities, such as `("admissions",)`, that it models itself. Any forecaster can be asked a
      what-if, since its effect is worked out from the data.
    - `in_process = True`: it has threads or a GPU of its own, so the work is not shared among workers. Its
      `forecast_many` is then given histories of many origins, and must not let one of them inform another.

    And it may have these methods:

    - `forecast_many(histories, horizons, levels)` returns what `forecast` would for each history, with the shape
      (len(histories), len(horizons), len(levels)). It is for models that are faster in batches. The histories of one
      call have the same origin, so none holds another's future. If it raises, each history is asked for alone.
    - `sample_paths(history, horizons, draws, random)` returns whole futures, with the shape (draws, len(horizons)).
      They should agree with its quantiles. `random` is a NumPy generator.
    """

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        """Quantiles of shape (len(horizons), len(levels)). Horizons count steps after the origin; both ascend.

        A model that has only a point returns one value for each horizon, and gets its intervals from its hindcasts.
        Negative values are raised to 0, and crossing quantiles are sorted. Raise `FitError` to decline a history.
        """
        ...


class Abilities(NamedTuple):
    """The optional parts of `Forecaster` that one forecaster has."""

    needs: tuple[str, ...] = ()
    pools: bool = False
    what_ifs: tuple[str, ...] = ()
    forecasts_many: bool = False
    samples_paths: bool = False
    in_process: bool = False


def abilities(forecaster: Forecaster | None) -> Abilities:
    """A forecaster that stands for another one, as for one in another process, has that one's as `abilities`."""
    if isinstance(stated := getattr(forecaster, "abilities", None), Abilities):
        return stated
    return Abilities(
        tuple(getattr(forecaster, "needs", ())),
        bool(getattr(forecaster, "pools", False)),
        tuple(getattr(forecaster, "what_ifs", ())),
        callable(getattr(forecaster, "forecast_many", None)),
        callable(getattr(forecaster, "sample_paths", None)),
        bool(getattr(forecaster, "in_process", False)),
    )
