"""Times that are numbers: 20240131, seconds since 1970, a spreadsheet's days, or years."""

import numpy as np

from ..model import DateOrder, Floats, spread
from .order import DAY, drift

YEARS = (1700, 2100)
# A spreadsheet's count of days, from 1927 to 2063, and where 1970 falls in it.
SERIALS, _SERIAL_1970 = (10_000, 60_000), 25_569
# With fewer different values than this, a pattern may be chance.
MIN_EVIDENCE = 10
# The least `drift` of times: a long table starts again with each of its series.
STEADY = 0.8

# Each letter is a digit. The first are told from measurements by being valid at all.
_SURE_FORMS = ("YYYYmmdd", "YYYYmm", "YYYYmmddHH", "YYYYmmddHHMM", "YYYYmmddHHMMSS")
_OTHER_FORMS: dict[DateOrder, tuple[str, ...]] = {
    "dmy": ("ddmmYYYY", "ddmmYY"),
    "mdy": ("mmddYYYY", "mmddYY"),
    "ymd": ("YYmmdd",),
}
# Seconds since 1970 have nine or ten digits from 1973 on; so have their finer units, in seconds.
_EPOCH_RANGE = (1e8, 4.2e9)
# Since 1990: the era of ticks at uneven times, and beyond most populations and volumes.
_RECENT = (6.3e8, 2.3e9)
# .NET counts tenths of a microsecond from the year 1: their range, and 1970 in seconds.
_TICKS, _TICKS_1970 = (6.2e17, 6.5e17), 62_135_596_800
_HEAD = 50


def within(values: Floats, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= np.fmin.reduce(values) and np.fmax.reduce(values) <= bounds[1])


def is_whole(values: Floats) -> bool:
    return not np.any(np.abs(values - np.round(values)) > 0)


def calendar(year: Floats, month: Floats | float, day: Floats | float) -> Floats | None:
    """Return seconds since 1970, or None unless every known row is a date."""
    if within(year, (0, 99)):
        year = year + np.where(year < 69, 2000, 1900)  # as POSIX has it
    if not (within(year, YEARS) and within(np.atleast_1d(month), (1, 12))):
        return None
    months = 12 * (year - 1970) + month - 1
    first, following = (
        (np.nan_to_num(months) + later)
        .astype("datetime64[M]")
        .astype("datetime64[D]")
        .astype(float)
        for later in (0, 1)
    )
    if np.any((day < 1) | (day > following - first)):
        return None
    seconds: Floats = np.where(np.isnan(months), np.nan, (first + day - 1) * DAY)
    return seconds


def clock(hour: Floats | float, minute: Floats | float, second: Floats | float) -> Floats | None:
    """Return seconds since midnight, or None unless every known row is a time of day."""
    if np.any((hour > 24) | (minute > 59) | (second > 60) | (np.minimum(hour, minute) < 0)):
        return None
    return np.asarray(3600 * hour + 60 * minute + second, float)


def _digits(values: Floats, form: str) -> dict[str, Floats]:
    return {
        letter: values // 10 ** (len(form) - 1 - form.rindex(letter)) % 10 ** form.count(letter)
        for letter in set(form)
    }


def _in_form(values: Floats, form: str) -> Floats | None:
    # A leading zero may have been lost.
    if not within(
        values, (10 ** (len(form) - 2 - 2 * form.startswith("YYm")), 10 ** len(form) - 1)
    ):
        return None
    parts = _digits(values, form)
    if "YYYY" in form and not within(parts["Y"], YEARS):
        return None
    days = calendar(parts["Y"], parts["m"], parts.get("d", 1))
    seconds = clock(*(parts.get(letter, 0) for letter in "HMS"))
    return None if days is None or seconds is None else days + seconds


def compact(values: Floats, named: bool, order: DateOrder | None) -> list[Floats]:
    """Return the readings of numbers whose digits spell dates. `named` says that they are times."""
    sample = spread(values)
    if not is_whole(sample):
        return []

    def readings(forms: tuple[str, ...]) -> list[Floats]:
        found = (_in_form(values, form) for form in forms if _in_form(sample, form) is not None)
        return [times for times in found if times is not None]

    if sure := readings(_SURE_FORMS):
        return sure[:1]
    if not named and len(np.unique(sample)) < MIN_EVIDENCE:
        return []
    found = readings(_OTHER_FORMS[order] if order else sum(_OTHER_FORMS.values(), ()))
    # Days since some start also pass for these, in a run too short to reach an impossible day.
    return [] if within(values, SERIALS) else found


def epoch(values: Floats, named: bool) -> Floats | None:
    """Return seconds since 1970, if the values are those or a finer unit of them."""
    size = np.fmax.reduce(np.abs(values))
    unit = next(
        (u for u in (1, 1e3, 1e6, 1e9) if _EPOCH_RANGE[0] <= size / u <= _EPOCH_RANGE[1]), 0
    )
    if not unit:
        return None
    seconds = values / 1e7 - _TICKS_1970 if within(values, _TICKS) else values / unit
    if named:
        return seconds
    steps = np.diff(np.unique(np.concatenate([spread(seconds), seconds[:_HEAD]])))
    steps = steps[~np.isnan(steps)]
    if len(steps) >= MIN_EVIDENCE // 2 and is_whole(np.round(steps / 60, 4)):
        return seconds
    return (
        seconds
        if len(steps) >= MIN_EVIDENCE and within(seconds, _RECENT) and abs(drift(seconds)) >= STEADY
        else None
    )


def serial(values: Floats) -> Floats:
    """Return a spreadsheet's days as seconds since 1970, to the millisecond that they hold."""
    return np.round((values - _SERIAL_1970) * DAY, 3)


def time_of_day(values: Floats) -> Floats:
    """Return seconds since midnight for 93000, 930 or 9; other counts only keep their order."""
    largest = np.fmax.reduce(values)
    parts = _digits(values, "HHMMSS" if largest > 2400 else "HHMM" if largest > 24 else "HH")
    seconds = clock(*(parts.get(letter, 0) for letter in "HMS"))
    if seconds is None or largest > 240_000 or not is_whole(values):
        return values * (DAY / (float(largest) + 1))
    return seconds


def is_counter(values: Floats) -> bool:
    """Do the values go in equal steps, if only to start again, as for each group of a table?"""
    steps = np.diff(values[:MIN_EVIDENCE])
    if not (steps.size and 0 < abs(steps[0]) < np.inf and np.allclose(steps, steps[0], atol=0)):
        return False
    if len(values) < MIN_EVIDENCE:
        return bool(values[0] in (0, 1) and steps[0] == 1)
    later = values[1:]
    on_course = np.isclose(np.diff(values), steps[0], atol=0) | (later == values[0])
    return bool(np.all(on_course | np.isnan(later) | np.isnan(values[:-1])))


def counts(values: Floats) -> bool:
    """Do the values step through a sequence, as no sample does?"""
    steps = np.diff(values)
    steps = steps[np.abs(steps) > 0]
    if len(steps) < max(MIN_EVIDENCE - 1, 0.9 * (len(values) - 1)) or abs(drift(values)) < 1:
        return False
    usual = np.median(np.abs(spread(steps)))
    # Fractions of a year, rounded, are not quite even.
    even = np.mean(np.abs(np.abs(steps) - usual) <= 0.05 * usual) >= 0.5
    return bool(even or (is_whole(values) and usual <= 5))
