import sys
from contextlib import redirect_stdout
from typing import Any

from wardcast.cli import terminal
from wardcast.cli.flags import Data, with_flags
from wardcast.request.requests import ForecastRequest


@with_flags(ForecastRequest)
def command(data: Data, **given: Any) -> None:
    """Forecast the next weeks from the end of your data."""
    from wardcast.cli import sentences
    from wardcast.jobs.outlook import run_forecast

    request = ForecastRequest(data=data, **given)
    if is_piped := "-" in map(str, (request.out, request.paths, request.summary)):
        terminal.encode_output(encoding="utf-8")  # like the files, whatever the terminal's encoding
    ahead = run_forecast(request)
    with redirect_stdout(sys.stderr if is_piped else sys.stdout):
        for projection in ahead.projections:
            sentences.show_forecasts(projection, tables=request.out is None or request.capacity is not None)
        if request.track_record:
            model, calibrated = ahead.projections[0].model, request.intervals == "calibrated"
            print(terminal.plain(sentences.describe_track_record(model, ahead.track_record, calibrated)))
    if request.briefing:
        terminal.say(f"Briefing: {request.briefing}")
