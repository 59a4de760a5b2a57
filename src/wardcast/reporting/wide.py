"""The forecast table with a row for each series and date."""

import polars as pl

_INTERVALS = (50, 80, 90, 95)


def wide(forecasts: pl.DataFrame) -> pl.DataFrame:
    """The quantiles become the columns `median`, `low_50`, `high_50` and so on. A level that is lacking is left out."""
    levels = {"median": 0.5}
    for percent in _INTERVALS:
        levels |= {f"low_{percent}": (100 - percent) / 200, f"high_{percent}": (100 + percent) / 200}
    at, names = pl.col("quantile").round(3), forecasts.columns
    key, rest = names[: names.index("quantile")], names[names.index("value") + 1 :]
    present = set(forecasts.select(at.unique()).to_series())
    values = (
        pl.col("value").filter(at == level).first().alias(name) for name, level in levels.items() if level in present
    )
    return forecasts.group_by(key, maintain_order=True).agg(*values, pl.col(rest).first())
