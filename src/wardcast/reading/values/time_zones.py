"""Dates that are stored as moments. In UTC, a local midnight east of Greenwich falls on the day before."""

from collections.abc import Callable

import polars as pl

from wardcast.errors import InputError, change, logger, setting
from wardcast.phrases import shown

log = logger(__name__)

_STAMP = (
    r"^(?P<day>\d{4}-\d\d-\d\d)[T ](?P<clock>\d\d:\d\d)(?::[\d.,]+)? ?"
    r"(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
# One zone for each offset east of Greenwich, and for each calendar of summer time there.
_EUROPE = ("Europe/London", "Europe/Berlin", "Europe/Athens")
_FURTHER_EAST = (
    *("Asia/Jerusalem", "Asia/Beirut", "Africa/Cairo", "Europe/Istanbul", "Asia/Tehran", "Asia/Dubai", "Asia/Kabul"),
    *("Asia/Karachi", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Dhaka", "Asia/Yangon", "Asia/Bangkok", "Asia/Shanghai"),
    *("Asia/Tokyo", "Australia/Darwin", "Australia/Adelaide", "Australia/Brisbane", "Australia/Sydney"),
    "Pacific/Auckland",
)


def in_local_time(cells: pl.Series, zone: str | None, locate: Callable[[], str]) -> pl.Series:
    """Moments in the local time of `zone`, or else of a zone in which all are midnights. Other cells are kept."""
    if (stamps := _stamps(cells)) is None:
        return cells
    utc, written = stamps["utc"], stamps["written"]
    if zone is None:
        distinct = stamps.drop_nulls().unique()
        clocks = distinct["written"].dt.time().n_unique()
        if clocks > 2 or _are_midnights(distinct["written"]):
            return cells
        # Where the cells give their own offset, they can only be UTC's midnights as they were seen from the west.
        zones = (*_EUROPE, *_FURTHER_EAST) if distinct["utc"].equals(distinct["written"]) else ("UTC",)
        zone = next((each for each in zones if _are_midnights(_local(distinct["utc"], each))), None)
        if zone is None or _local(utc, zone).dt.date().equals(written.dt.date()):
            return cells
        is_marked = distinct["marked"].any()
        fault = f"{locate()} is midnight in the time zone {zone}, as all of them are"
        # One time of day may be that of a daily report. Two, which change over with that zone's clocks, are proof.
        if clocks == 1 and not (is_marked and zone in _EUROPE):
            if is_marked:
                log.warning(f"{fault}. If they stand for the days that start then, give {change(time_zone=zone)}.")
            return cells
        log.warning(f"{fault}, so they are read as the days there. For another zone, give {setting('time_zone')}.")
    return _local(utc, zone).alias(cells.name)


def _stamps(cells: pl.Series) -> pl.DataFrame | None:
    """Each moment as `written` and in `utc`, and whether it is `marked` with a zone. None unless all are moments."""
    if isinstance(cells.dtype, pl.Datetime):
        written, utc = cells.dt.replace_time_zone(None), cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return pl.select(written=written, utc=utc, marked=cells.dtype.time_zone is not None)
    if cells.dtype == pl.Date or not cells.count():
        return None
    first = cells.drop_nulls().head(1).cast(pl.String)
    if first.str.contains(r"^1\d{9}(?:\d{3})?(?:\.0)?$").all():  # Unix time, in seconds or milliseconds
        number = cells.cast(pl.Float64, strict=False) * (1000 if float(first[0]) < 1e10 else 1)
        utc = number.cast(pl.Int64, strict=False).cast(pl.Datetime("ms"))
        stamps = pl.select(written=utc, utc=utc, marked=True)
    elif first.str.contains(_STAMP).all():
        parts = cells.cast(pl.String).str.extract_groups(_STAMP).struct.unnest()
        written = (parts["day"] + parts["clock"]).str.to_datetime("%F%R", strict=False)
        offset = 60 * parts["hours"].cast(pl.Int32) + parts["minutes"].cast(pl.Int32).fill_null(0)
        offset = offset.zip_with(parts["sign"] == "+", -offset).fill_null(0)
        stamps = pl.select(
            written=written, utc=written - pl.duration(minutes=pl.lit(offset)), marked=parts["zone"].is_not_null()
        )
    else:
        return None
    is_unread = stamps["utc"].is_null() & cells.cast(pl.String).str.contains(r"\d")
    return None if is_unread.any() else stamps


def _local(utc: pl.Series, zone: str) -> pl.Series:
    try:
        return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.ComputeError:
        raise InputError(f"{setting('time_zone')}: {shown(zone)} is not a zone. Write it like Europe/London.") from None


def _are_midnights(moments: pl.Series) -> bool:
    return (moments.dt.truncate("1d") == moments).all()
