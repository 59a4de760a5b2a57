"""Errors and log records in the command line's words."""

import re
from contextlib import contextmanager

import pytest

from wardcast.errors import InputError, logged


@contextmanager
def raises(match):
    with pytest.raises(InputError) as raised:
        yield raised
    assert re.search(match, raised.value.message.with_flags), raised.value.message.with_flags


def said(caplog):
    return "\n".join(logged(record).with_flags for record in caplog.records)
