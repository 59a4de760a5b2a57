import pytest

from wardcast.reading import read


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def rows_of(saved):
    """Read text as a file; gives the result's rows, with their dates as ISO text."""

    def rows(content, **options):
        return [(name, str(day), *rest) for name, day, *rest in read(saved(content), **options).frame.rows()]

    return rows
