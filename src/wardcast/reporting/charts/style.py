"""The look that all charts share, and saving them. Altair's global theme is left alone."""

import math
import re
import textwrap
from pathlib import Path
from typing import Any, TypeVar

import altair as alt
import polars as pl

from wardcast.reporting.charts.colours import GRID, INK, MUTED, RULE
from wardcast.reporting.markup import render_page
from wardcast.runtime.files import CHART_ENDINGS, check_destination, write_bytes, write_text
from wardcast.runtime.paths import user_path

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.ConcatChart | alt.HConcatChart | alt.VConcatChart
SomeChart = TypeVar("SomeChart", bound=Chart)

WIDTH = 560
_CAPTION_LETTERS = 105
_PNG_PIXELS_PER_INCH = 200
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_TEXT = {"labelFontSize": 12, "labelColor": INK, "titleFontSize": 12, "titleColor": MUTED, "titleFontWeight": "normal"}
THEME: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "padding": 12,
    "view": {"stroke": None},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 15,
        "offset": 14,
        "subtitleColor": MUTED,
        "subtitleFontSize": 12,
        "subtitleLineHeight": 16,
        "subtitlePadding": 6,
    },
    "axis": _TEXT | {"domainColor": RULE, "tickColor": RULE, "gridColor": GRID, "labelLimit": 240, "titlePadding": 8},
    "axisQuantitative": {"labelColor": MUTED, "labelFontSize": 11, "labelSeparation": 6, "tickCount": 5},
    "axisTemporal": {"labelColor": MUTED, "labelFontSize": 11, "labelSeparation": 10, "grid": False},
    "axisDiscrete": {"domain": False, "ticks": False, "labelPadding": 8},
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
    "legend": _TEXT | {"orient": "top", "columnPadding": 14, "offset": 10, "labelLimit": 200},
    "header": _TEXT | {"labelFontWeight": "bold", "labelAnchor": "start", "labelPadding": 4},
    "facet": {"spacing": 20},
    "text": {"color": INK, "fontSize": 11},
}


def themed(chart: SomeChart, title: str = "", caption: str = "") -> SomeChart:
    """Finish a chart, in place: the theme, and a title with a caption under it."""
    finished: Any = chart
    finished.config = THEME
    if title:
        finished.title = {"text": title, "subtitle": textwrap.wrap(caption, _CAPTION_LETTERS, break_on_hyphens=False)}
    return finished


def inline(table: pl.DataFrame) -> Any:
    """A table as a chart's data. Unlike a frame, it is not subject to Altair's limit on rows."""
    floats = pl.col(pl.Float32, pl.Float64)
    plain = table.with_columns(
        pl.when(floats.is_finite()).then(floats.cast(pl.Float64).round_sig_figs(7)), pl.col(pl.Date).cast(pl.String)
    )
    return {"values": plain.to_dicts()}


def date_axis(ticks: int = 6) -> alt.X:
    """The `date` field along x, in UTC so that the reader's time zone moves no day."""
    labels = "utcFormat(datum.value, utcdate(datum.value) == 1 ? '%b %Y' : '%-d %b %Y')"
    axis = alt.Axis(title=None, tickCount=ticks, labelExpr=labels, labelOverlap=True)
    return alt.X("date:T", scale=alt.Scale(type="utc"), axis=axis)


def count_axis(target: str, scale: dict[str, Any] | None = None) -> alt.Y:
    """The `observed` field along y. The title goes on the axis: Vega-Lite pastes a field's title into expressions."""
    return alt.Y("observed:Q", axis={"title": target, "titleLimit": 200}, scale=scale or {})


def log_count_axis(target: str, highest: float, scale: dict[str, Any] | None = None) -> alt.Y:
    """As `count_axis`, on the scale of log(1 + x), which has a place for 0."""
    y = count_axis(target, {"type": "symlog", **(scale or {})})
    y["axis"]["values"] = [0, *(10**power for power in range(math.floor(math.log10(max(highest, 1))) + 1))]
    y["axis"]["format"] = ",d"
    y["axis"]["tickCount"] = 20  # Vega drops the given ticks that exceed this count
    return y


def specification(chart: Chart) -> dict[str, Any]:
    """The chart as Vega-Lite, whatever theme and data transformer the user has enabled."""
    with alt.theme.enable("none"), alt.data_transformers.enable("default", max_rows=None):
        return chart.to_dict(validate=False)


def figure(chart: Chart) -> dict[str, Any]:
    """The chart for a page, which sets the title and caption as text so that they wrap."""
    spec = specification(chart)
    title = spec.pop("title", "")
    heading = title if isinstance(title, dict) else {"text": title}
    caption = heading.get("subtitle", "")
    return {
        "title": heading["text"],
        "caption": caption if isinstance(caption, str) else " ".join(caption),
        "spec": spec,
    }


def save_chart(chart: Chart, path: str | Path) -> None:
    """Write a chart as HTML, SVG, PNG or PDF, as the ending says. Nothing needs the network, then or later."""
    path = user_path(path)
    check_destination(path, CHART_ENDINGS)
    ending = path.suffix.lower()
    if ending == ".html":
        write_text(render_page("chart.html", {"chart": figure(chart)}), path)
        return

    import vl_convert

    spec = _drawable(specification(chart))
    if ending == ".svg":
        image = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
    elif ending == ".png":
        image = vl_convert.vegalite_to_png(spec, ppi=_PNG_PIXELS_PER_INCH, allowed_base_urls=[])
    else:
        image = vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
    write_bytes(image, path)


def _drawable(part: Any) -> Any:
    """With the characters that XML forbids spelled out as escapes: the renderer aborts the process on them."""
    if isinstance(part, dict):
        return {_drawable(key): _drawable(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return list(map(_drawable, part))
    return _NOT_XML.sub(lambda match: f"<U+{ord(match[0]):04X}>", part) if isinstance(part, str) else part
