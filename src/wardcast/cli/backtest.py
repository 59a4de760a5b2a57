from typing import Any

from wardcast.cli import terminal
from wardcast.cli.flags import Data, with_flags
from wardcast.request.requests import BacktestRequest


@with_flags(BacktestRequest, required=["out"])
def command(data: Data, **given: Any) -> None:
    """Rank models on the past of your own data."""
    from wardcast.cli.rankings import show_check, show_leaderboard
    from wardcast.jobs.backtest import run_backtest

    run, check = run_backtest(BacktestRequest(data=data, **given))
    show_leaderboard(run)
    if check is not None:
        show_check(check)
    terminal.say(f"Report: {given['out'] / 'report.html'}")
