"""The command line: arguments, progress and messages."""

import atexit
import errno
import gc
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from wardcast import __version__
from wardcast.cli import commands, hub, terminal
from wardcast.cli.help import TaskHelp
from wardcast.errors import InputError
from wardcast.runtime.urls import hiding_passwords

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(TyperGroup):
    """Explains the stops that any command can meet, before Typer turns them into silence or a traceback."""

    def invoke(self, ctx: Any) -> None:
        try:
            super().invoke(ctx)
            print(end="", flush=True)  # a short result meets a full disk only now
        except KeyboardInterrupt as stop:
            terminal.say(" ".join(["Stopped.", *getattr(stop, "__notes__", ())]))
            raise
        except MemoryError as error:
            raise InputError("Out of memory. Use fewer --jobs, a smaller input or a larger machine.") from error
        except typer.TyperException as error:  # it may quote a URL that stood in the wrong place
            error.message = hiding_passwords(error.message)
            raise
        except OSError as error:
            if error.errno not in _NO_ROOM or error.filename:
                raise
            # Python would try the rest of its buffer again on leaving, and report that too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise InputError(
                f"standard output: cannot be written ({error.strerror}), so what it holds is cut short. Free some "
                "space or choose another place, then run it again."
            ) from error


app = typer.Typer(
    cls=_Commands,
    help="Forecast hospital load, and find out which forecaster to trust.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in ("forecast", "app", "backtest", "study", "score", "simulate", "design", "curves", "report", "models"):
    app.command(cls=TaskHelp)(getattr(commands, name))
app.add_typer(hub.app, name="hub")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wardcast {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    # A command's objects mostly live to its end, so looking for garbage among them is a tenth of a short job's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        with terminal.attached():
            app(arguments, prog_name="wardcast", windows_expand_args=False)  # 'beds_*' names columns, not files
    except InputError as error:
        terminal.say(f"Error: {hiding_passwords(error.message.with_flags)}")
        sys.exit(2)
