"""Many model-output files at once. Examining a file's layout takes longer than scoring it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.reading.files.frames import typed_table
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.forecasts.hubverse import ISO_DATE, OUTPUT_COLUMNS, TaskIdRoles
from wardcast.reading.options import UNAIDED, ReadingOptions

NUMERIC_COLUMNS = ("value", "quantile", "horizon")
_LARGEST_STACKED = 1 << 26
_HEAD_BYTES = 4096
_UNREADABLE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class OutputFile(NamedTuple):
    """A file, with the model and the round's date that its place and name imply."""

    path: Path
    model: str
    day: date | None


@dataclass(frozen=True, eq=False)
class _Stack(Table):
    """Files one below another. `lines` counts through them all from 1; `ends` is each file's last in that count."""

    paths: tuple[Path, ...] = ()
    ends: tuple[int, ...] = ()

    def place(self, *rows: int) -> str:
        by_file = defaultdict(list)
        for row in rows:
            line = row + 1 if self.lines is None else self.lines[row]
            file = int(np.searchsorted(self.ends, line))
            by_file[self.paths[file]].append(line - (self.ends[file - 1] if file else 0) + (self.unit == "line"))
        return "; ".join(
            f"{path}, {self.unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}"
            for path, lines in by_file.items()
        )


def load_outputs(files: Iterable[OutputFile], options: ReadingOptions = UNAIDED) -> Iterator[tuple[Table, OutputFile]]:
    """Each model's standard files as few tables, and any other file as its own; each with its first file."""
    by_model = defaultdict(list)
    for file in files:
        by_model[file.model].append(file)
    for own in by_model.values():
        frames = _read_standard(own)
        alike = defaultdict(list)
        for file in own:
            if file in frames:
                alike[file.path.suffix, tuple(frames[file].schema.items())].append((file, frames[file]))
            else:
                yield load_table(file.path, options, numeric=NUMERIC_COLUMNS), file
        for members in alike.values():
            yield _stacked(members, options), members[0][0]


def _stacked(members: list[tuple[OutputFile, pl.DataFrame]], options: ReadingOptions) -> Table:
    paths, frame = tuple(file.path for file, _ in members), pl.concat((frame for _, frame in members), rechunk=True)
    ends, name = tuple(np.cumsum([frame.height for _, frame in members]).tolist()), str(paths[0])
    if paths[0].suffix == ".csv":
        return _Stack(frame, name, options, unit="line", paths=paths, ends=ends)
    return _Stack(typed_table(frame, name, options).frame, name, options, paths=paths, ends=ends)


def _read_standard(files: list[OutputFile]) -> dict[OutputFile, pl.DataFrame]:
    """Without the files that need the tolerant reader, or their names to tell the round."""
    frames: dict[OutputFile, pl.DataFrame] = {}
    by_header: dict[bytes, dict[OutputFile, bytes]] = defaultdict(dict)
    for file in files:
        with suppress(*_UNREADABLE):
            if file.path.suffix in (".csv", ".parquet") and 0 < file.path.stat().st_size <= _LARGEST_STACKED:
                content = file.path.read_bytes()
                if file.path.suffix == ".parquet":
                    frames[file] = pl.read_parquet(content)
                else:
                    header, _, body = content.partition(b"\n")
                    by_header[header][file] = body if body.endswith(b"\n") else body + b"\n"
    for header, bodies in by_header.items():
        together = _read_csvs(header, bodies)
        # One irregular file spoils the joint parse, so then each is tried alone.
        for file, body in bodies.items() if not together and len(bodies) > 1 else ():
            together |= _read_csvs(header, {file: body})
        frames |= together
    return {
        file: frame
        for file, frame in frames.items()
        if {*OUTPUT_COLUMNS} <= {*frame.columns} and TaskIdRoles.of(frame.columns).origin
    }


def _read_csvs(header: bytes, bodies: dict[OutputFile, bytes]) -> dict[OutputFile, pl.DataFrame]:
    """Parse files as one, which takes a fraction of the time. Nothing, unless each line is one plain row."""
    heights = [body.count(b"\n") for body in bodies.values()]
    with suppress(*_UNREADABLE):
        frame = _read_unpadded_csv(b"".join([header, b"\n", *bodies.values()]))
        if frame is not None and frame.height == sum(heights) and b"\n" not in bodies.values():
            starts = accumulate(heights, initial=0)
            return {
                file: frame.slice(start, height) for file, start, height in zip(bodies, starts, heights, strict=False)
            }
    return {}


def _read_unpadded_csv(content: bytes) -> pl.DataFrame | None:
    """None if this is no model output, or if a cell has spaces around it, which only the tolerant reader trims."""
    lines = content[:_HEAD_BYTES].decode(errors="replace").replace('"', "").splitlines()
    characters = np.frombuffer(content, np.uint8)
    spaces = np.flatnonzero(characters[1:-1] == ord(" "))
    beside_spaces = characters[np.concatenate([spaces, spaces + 2])].tobytes()
    if len(lines) < 2 or "output_type" not in lines[0].split(",") or any(mark in beside_spaces for mark in b',"\r\n'):
        return None
    first_row = dict(zip(lines[0].split(","), lines[1].split(","), strict=False))
    types: dict[str, type[pl.DataType]] = {name: pl.Float64 for name in NUMERIC_COLUMNS if name in first_row}
    types |= {name: pl.Date for name, cell in first_row.items() if name.endswith("_date") and ISO_DATE.fullmatch(cell)}
    return pl.read_csv(content, infer_schema=False, schema_overrides=types, null_values=dict.fromkeys(types, "NA"))
