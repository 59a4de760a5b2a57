from wardcast.cli import terminal


def command() -> None:
    """List the models."""
    from wardcast.jobs.models import models

    terminal.show_table(models())
