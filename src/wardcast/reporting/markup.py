"""HTML pages that carry their scripts, styles and data with them."""

import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wardcast import __version__
from wardcast.errors import InputError
from wardcast.runtime.files import write_text

REPORT = "report.html"


def render_page(template: str, content: dict[str, Any], package: str = __package__) -> str:
    """Fill a template of `assets/`, or of another `package`'s. Text is escaped, also in the JSON inside the page."""
    return _templates(package).get_template(template).render(content)


@cache
def _templates(package: str) -> Environment:
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(each, "assets") for each in (package, __package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals.update(asset=_asset, vega=cache(lambda: Markup(_vega_script())), version=__version__)
    return templates


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath("assets", name).read_text(encoding="utf-8"))


def _vega_script() -> str:
    """Vega, Vega-Lite and Vega-Embed. Bundling them takes longer than a small report, so the result is cached."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    cached = folder / "wardcast" / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeDecodeError):
        return cached.read_text(encoding="utf-8")

    import vl_convert

    script = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    if folder.is_absolute():
        with suppress(InputError):  # a read-only home only costs the time again
            write_text(script, cached)
    return script
