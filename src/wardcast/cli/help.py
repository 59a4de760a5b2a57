"""A command's help: an example, the few flags that most people need, and then the others by task."""

from typing import Any

from typer.core import TyperCommand

_FEW_FLAGS = 15
_COMMON = "Most often needed"
# For each command: its examples, and its most needed settings.
_FIRST = {
    "forecast": (
        ["forecast beds.csv --capacity 400 --briefing beds.html", "forecast flu.xlsx --target admissions --season"],
        "target series_column capacity horizons holidays total briefing out",
    ),
    "backtest": (
        ["backtest beds.csv --models auto,seasonal_naive,moving_average --out past"],
        "target series_column models origins horizons holidays out",
    ),
    "study": (["study --quick --models auto,moving_average,mine.py:Mine --out trial"], "quick models out"),
    "score": (["score forecasts.csv beds.csv --out ranking"], "target series_column baseline out"),
    "simulate": (["simulate pandemic2 --population 100000 --out beds.csv"], ""),
    "curves": (["curves deaths.csv --out fit"], "spec target series_column out"),
    "hub forecast": (["hub forecast FluSight-forecast-hub --rules flusight --name team-model --out ours"], ""),
    "hub score": (["hub score FluSight-forecast-hub --log --exclude-locations US"], ""),
}
_TASKS = {
    "Plan": "capacity alerts what_if total measures season skip_seasons trend generation_time",
    "Write the results": "out wide summary paths plot briefing title track_record",
    "Do the same next week": "settings save_settings journal",
    "Choose the models and the origins": (
        "model models origins min_level horizons redo intervals members weights pool nowcast population draws seed"
    ),
    "Find the data": "sheet query target series_column date_column groups where since as_of worlds",
    "Say what the numbers are": "kind unit cumulative window cadence",
    "Add what helps the forecast": "holidays known indicators infectious mobility covariates",
    "Read a list of stays": "admitted discharged patient stay_type census",
    "Read late reports": "incomplete as_of_column reports",
    "Mend the data": "mend duplicates absent suppressed",
    "Settle dates and numbers": "date_order first_date weeks time_zone decimal encoding",
    "Share the work": "jobs scheduler time_limit",
}


class TaskHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        examples, common = _FIRST.get(ctx.command_path.partition(" ")[2], ((), ""))
        if examples:
            with formatter.section("Example"):
                formatter.write("".join(f"  wardcast {each}\n" for each in examples))
        parameters = self.get_params(ctx)
        records = {each.name: record for each in parameters if (record := each.get_help_record(ctx))}
        sections = {"Arguments": " ".join(str(each.name) for each in parameters if each.param_type_name == "argument")}
        is_long = common and len(records) > _FEW_FLAGS
        sections |= {_COMMON: common} | _TASKS if is_long else {}
        for title, names in sections.items():
            _section(formatter, title, [records.pop(name) for name in names.split() if name in records])
        _section(formatter, "Other options" if is_long else "Options", list(records.values()))


def _section(formatter: Any, title: str, records: list[tuple[str, str]]) -> None:
    if records:
        with formatter.section(title):
            formatter.write_dl(records)
