"""The forms that several charts take: a row for each model, a heat map, a grid of panels."""

from collections.abc import Sequence

import altair as alt
import polars as pl

from wardcast.reporting.charts.colours import model_colour
from wardcast.reporting.charts.style import WIDTH, inline

_ROW = 21
OWN_COLOUR = alt.Color("colour:N", scale=None)
MODEL_TIP = alt.Tooltip("model:N", title="Model")


def coloured(table: pl.DataFrame, column: str = "model") -> pl.DataFrame:
    """Add the `colour` of the model named in `column`."""
    colours = {model: model_colour(model) for model in table[column].drop_nulls().unique()}
    return table.with_columns(colour=pl.col(column).replace_strict(colours, default=None, return_dtype=pl.String))


def model_rows(table: pl.DataFrame, order: Sequence[str]) -> alt.Y:
    """A row for each of the table's models, in this order."""
    present = set(table["model"])
    return alt.Y("model:N", title=None, scale={"domain": [model for model in order if model in present]})


def by_rows(table: pl.DataFrame, layers: Sequence[alt.Chart], width: int = WIDTH) -> alt.LayerChart:
    """Layers that share `model_rows`. On a page the chart may grow by half."""
    height, page = _ROW * table["model"].n_unique(), {"widest": 1.5 * width + 140}
    return alt.LayerChart(data=inline(table), layer=list(layers), width=width, height=height, usermeta=page)


def heat_map(table: pl.DataFrame, order: Sequence[str], title: str, colour: alt.Color, meaning: str) -> alt.LayerChart:
    """From rows with `model`, `column` and `text`, in the columns' order. `meaning` says what the text is."""
    columns = table["column"].unique(maintain_order=True).to_list()
    axis = alt.Axis(
        title=title, orient="top", labelAngle=0, labelFontSize=10.5, labelOverlap=len(columns) > 5, labelPadding=4
    )
    if max(map(len, columns)) > 8:
        axis["labelLimit"] = {"expr": f"width / {len(columns)} - 2"}
    cells = alt.Chart().encode(
        x=alt.X("column:N", scale={"domain": columns}, axis=axis),
        y=model_rows(table, order),
        tooltip=[MODEL_TIP, alt.Tooltip("column:N", title="At"), alt.Tooltip("text:N", title=meaning)],
    )
    fits = alt.ExprRef(f"width / {len(columns)} > 6 * max(4, length(datum.text)) + 2 ? 1 : 0")
    layers = [
        cells.mark_rect(stroke="white", strokeWidth=1.5).encode(color=colour),
        cells.mark_text(opacity=fits).encode(text=alt.Text("text:N")),
    ]
    return by_rows(table, layers, min(WIDTH, 72 * len(columns)))


def panels(
    table: pl.DataFrame,
    layers: Sequence[alt.Chart],
    size: tuple[int, int],
    columns: int,
    order: Sequence[str] | None = None,
    own_axes: Sequence[str] = (),
) -> alt.FacetChart:
    """A panel for each value of the table's `panel`, in this `order` or else the table's."""
    width, height = size
    order = table["panel"].unique(maintain_order=True).to_list() if order is None else order
    place = pl.col("panel").replace_strict({name: index for index, name in enumerate(order)})
    header = {"title": None, "labelLimit": width}
    return alt.FacetChart(
        data=inline(table.with_columns(place=place)),
        spec=alt.LayerChart(layer=list(layers), width=width, height=height),
        facet=alt.Facet("panel:N", sort={"field": "place", "op": "min"}, header=header),
        columns=min(columns, table["panel"].n_unique()),
        # Not by `resolve_scale`, which copies every row of the data.
        resolve={"scale": dict.fromkeys(own_axes, "independent")} if own_axes else alt.Undefined,
    )
