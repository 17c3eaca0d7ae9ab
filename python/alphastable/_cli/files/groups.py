"""Long tables, in which one column holds several series and another says which."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from . import numbers
from .cells import Column
from .model import FileError, Floats, Indices, fold, listed, quoted, spread
from .times.order import Times, direction

ONE_SERIES = "none"

_SERIES_NAME = re.compile(
    r"(.*[ _])?(ticker|tic|symbol|sym|permno|gvkey|isin|cusip|sedol|ric|secid|stock|security"
    r"|instrument|asset|company|coin|pair|series|variable)([ _]?(id|code|name))?"
)
# Dates repeat by design, and not by a slip, from this share of the rows on.
_REPEATS = 0.2
# Prices jump from one series to another if their logs move this much more than within one,
# and by more than a busy day would. Where every date repeats, far less is proof.
_JUMP, _LEAST_JUMP, _JUMP_WITHIN_DATE = 10.0, 0.05, 1.5
_PROBES = 1000


def split(column: Column, notes: list[str]) -> list[tuple[str, Indices]]:
    """Return each group's label and rows, in order of first appearance."""
    labels, codes = labels_of(column)
    order = np.argsort(codes, kind="stable")
    groups = dict(zip(labels, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))
    if (unlabelled := groups.pop("", None)) is not None:
        raise FileError(
            f"column {quoted(column.name)} is empty, so the row belongs to no group",
            column.cells.rows.numbers[unlabelled[0]],
        )
    spellings: dict[str, str] = {}
    for label in groups:
        if (first := spellings.setdefault(fold(label).strip(".\0"), label)) != label:
            notes.append(f"{quoted(first)} and {quoted(label)} are taken as different groups")
    return list(groups.items())


def labels_of(column: Column) -> tuple[list[str], Indices]:
    """Return the different labels, whatever spaces stand in them, and each row's index."""
    texts, codes = column.cells.distinct()
    texts = [" ".join(unicodedata.normalize("NFC", text).split()) for text in texts]
    index = {text: i for i, text in enumerate(dict.fromkeys(texts))}
    return list(index), np.array([index[text] for text in texts], np.uint32)[codes]


def long_table(columns: Sequence[Column], times: Times | None, prices: Floats | None) -> str | None:
    """Say why the rows look like several series, with the cure; None if they do not."""
    moments = None
    if times is not None and not _in_strict_sequence(times.values):
        _, moments = np.unique(times.values, return_inverse=True)
        if moments.max() + 1 > (1 - _REPEATS) * len(moments):
            moments = None
    for column in _candidates(columns, moments is not None):
        labels, codes = labels_of(column)
        if not 1 < len(labels) <= len(codes) / 2:
            continue
        paired = moments is not None and _mostly_distinct(moments * len(labels) + codes)
        if (
            _SERIES_NAME.fullmatch(fold(column.name))
            or (paired and column.kind == "text")
            or (
                prices is not None
                and (paired or column.kind == "text")
                and _jumps(prices, codes, paired)
            )
        ):
            return (
                f"column {quoted(column.name)} names several series "
                f"({listed(list(map(quoted, labels)))}); give --by {quoted(column.name)} to fit "
                f"each, or --by {ONE_SERIES} if the rows are one series"
            )
    if times is None or moments is None or prices is None or not direction(times.values):
        return None
    if len(set(counts := np.bincount(moments))) == 1:
        places = np.argsort(np.argsort(moments, kind="stable")) % counts[0]
        if _jumps(prices, places, paired=True):
            return (
                f"each date has {counts[0]} rows, which look like different series; add a column "
                f"that names them and give it to --by, or give --by {ONE_SERIES} if they are one"
            )
    return None


def _in_strict_sequence(times: Floats) -> bool:
    return bool(np.all(times[1:] > times[:-1]) or np.all(times[1:] < times[:-1]))


def _mostly_distinct(keys: Indices) -> bool:
    return len(np.unique(keys)) > (1 - _REPEATS / 4) * len(keys)


def _candidates(columns: Sequence[Column], dates_repeat: bool) -> Iterator[Column]:
    """Yield the columns that may name series, the likeliest first."""
    for column in sorted(
        columns, key=lambda c: (not _SERIES_NAME.fullmatch(fold(c.name)), c.kind != "text")
    ):
        if column.kind == "text":
            sample = list(spread(column.cells, _PROBES))
            if dates_repeat or 2 * len(set(sample)) <= len(sample):
                yield column
        elif (
            column.kind == "number"
            and (dates_repeat or _SERIES_NAME.fullmatch(fold(column.name)))
            and all(cell.isdigit() or numbers.is_missing(cell) for cell in spread(column.cells))
        ):
            yield column


def _jumps(prices: Floats, codes: Indices, paired: bool) -> bool:
    """Do the prices move far more between rows of different labels than within one label?"""
    order = np.argsort(codes, kind="stable")
    with np.errstate(all="ignore"):
        logs = np.log(prices)
        across = np.abs(np.diff(logs))[codes[1:] != codes[:-1]]
        within = np.abs(np.diff(logs[order]))[codes[order][1:] == codes[order][:-1]]
    across, within = across[across >= 0], within[within > 0]
    if not (across.size and within.size):
        return False
    usual = np.median(within)
    return bool(
        np.median(across)
        > (_JUMP_WITHIN_DATE * usual if paired else max(_JUMP * usual, _LEAST_JUMP))
    )
