"""Dates that are stored as moments. In UTC, a local midnight east of Greenwich falls on the day before."""

from collections.abc import Callable

import polars as pl

from wardcast.errors import InputError, change, logger, setting
from wardcast.phrases import shown

log = logger(__name__)

_CLOCK = (
    r"(?i)[T ](?P<hour>\d\d?):(?P<minute>\d\d)(?::[\d.,]+)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>Z|UTC|GMT)? ?(?:(?P<hours>[-+]\d\d):?(?P<minutes>\d\d)?)?$"
)
_UNIX = r"^1\d{9}(?:\d{3})?(?:\.0)?$"  # in seconds or milliseconds
_NEARLY_ALL = 0.9
# One zone for each offset east of Greenwich, and for each calendar of summer time there.
_EUROPE = ("Europe/London", "Europe/Berlin", "Europe/Athens")
_FURTHER_EAST = (
    *("Asia/Jerusalem", "Asia/Beirut", "Africa/Cairo", "Europe/Istanbul", "Asia/Tehran", "Asia/Dubai", "Asia/Kabul"),
    *("Asia/Karachi", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Dhaka", "Asia/Yangon", "Asia/Bangkok", "Asia/Shanghai"),
    *("Asia/Tokyo", "Australia/Darwin", "Australia/Adelaide", "Australia/Brisbane", "Australia/Sydney"),
    "Pacific/Auckland",
)


def local_times(cells: pl.Series, days: pl.Series, zone: str | None, locate: Callable[[], str]) -> pl.Series | None:
    """The cells in the local time of `zone`, or else of a zone whose midnights they are. None if their `days` hold."""
    some = pl.int_range(0, len(cells), len(cells) // 2000 + 1, eager=True)
    stamps = _stamps(cells.gather(some), days.gather(some)).drop_nulls()
    if stamps.is_empty() or _is_midnight(stamps["written"]).all():
        return None
    zone = zone or _zone_of_midnights(stamps, locate)
    return pl.select(pl.coalesce(_local(_stamps(cells, days)["utc"], zone), days)).to_series() if zone else None


def _zone_of_midnights(stamps: pl.DataFrame, locate: Callable[[], str]) -> str | None:
    utc, written = stamps["utc"], stamps["written"]
    if written.dt.time().unique_counts().top_k(2).sum() < _NEARLY_ALL * len(written):
        return None
    # Where the cells give their own offset, they can only be UTC's midnights as they were seen from the west.
    zones = (*_EUROPE, *_FURTHER_EAST) if utc.equals(written) else ("UTC",)
    zone = max(zones, key=lambda each: _is_midnight(_local(utc, each)).sum())
    fits = _is_midnight(local := _local(utc, zone))
    if fits.sum() < _NEARLY_ALL * len(fits) or local.dt.date().equals(written.dt.date()):
        return None
    fault = f"{locate()} has the times of midnights in the time zone {zone}"
    # One time of day may be that of a daily report. Two, which change over with that zone's clocks, are proof.
    if written.filter(fits).dt.time().n_unique() > 1 or (stamps["marked"].any() and zone in _EUROPE):
        log.warning(f"{fault}, so they are read as the days there. For another zone, give {setting('time_zone')}.")
        return zone
    if stamps["marked"].any():
        log.warning(f"{fault}. If they stand for the days that start then, give {change(time_zone=zone)}.")
    return None


def _stamps(cells: pl.Series, days: pl.Series) -> pl.DataFrame:
    """Each moment as `written` and in `utc`, and whether it is `marked` with a zone. Null where a cell has no time."""
    if isinstance(cells.dtype, pl.Datetime):
        written, utc = cells.dt.replace_time_zone(None), cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return pl.select(written=written, utc=utc, marked=cells.dtype.time_zone is not None)
    text = cells.cast(pl.String)
    if text.drop_nulls().head(1).str.contains(_UNIX).any():
        number = text.cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)
        utc = number.zip_with(number > 10**11, 1000 * number).cast(pl.Datetime("ms"))
        return pl.select(written=utc, utc=utc, marked=True)
    hour, minute, hours, minutes = (pl.col(name).cast(pl.Int32) for name in ("hour", "minute", "hours", "minutes"))
    is_afternoon = (pl.col("half").str.to_lowercase() == "pm").cast(pl.Int32)
    written_at = pl.lit(days).cast(pl.Datetime) + pl.duration(
        hours=pl.coalesce(hour % 12 + 12 * is_afternoon, hour), minutes=minute
    )
    offset = pl.duration(minutes=(60 * hours + hours.sign() * minutes.fill_null(0)).fill_null(0))
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    return parts.select(written=written_at, utc=written_at - offset, marked=pl.coalesce("zone", "hours").is_not_null())


def _local(utc: pl.Series, zone: str) -> pl.Series:
    try:
        return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    except pl.exceptions.ComputeError:
        raise InputError(f"{setting('time_zone')}: {shown(zone)} is not a zone. Write it like Europe/London.") from None


def _is_midnight(moments: pl.Series) -> pl.Series:
    return moments.dt.truncate("1d") == moments
