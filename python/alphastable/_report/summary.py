"""A result as text and as HTML."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from alphastable._base import layout
from alphastable._base.labels import printable
from alphastable._base.types import Array

_HEADER = ("", "estimate", "std. error", "95% interval")
# Parameters without a unit read best with fixed decimals.
_UNITLESS = ("alpha", "beta", "weights")
# Beyond this many estimates, a table keeps only the diagonal of a dispersion matrix.
_MAX_ROWS = 40
# A note names this many estimates, then counts the rest.
_MAX_NAMED = 6


class Estimates(NamedTuple):
    """Parameters by name; all else follows their flat layout."""

    params: layout.Params
    errors: Array
    lower: Array
    upper: Array
    # Why each error is undefined; empty if none is.
    reasons: tuple[str, ...]
    columns: tuple[str, ...] | None
    # For a parameter that is a vector, the names of its entries.
    entries: Mapping[str, Sequence[str]] = {}


class Report(NamedTuple):
    title: str
    rows: list[tuple[str, ...]]
    facts: list[str]
    notes: list[str]
    header: tuple[str, ...] = _HEADER


def text(report: Report) -> str:
    table = [report.header, *report.rows] if report.rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for label, *cells in table
    ]
    sections = [report.title], lines, report.facts, report.notes
    return "\n\n".join("\n".join(map(printable, section)) for section in sections if section)


def html(report: Report) -> str:
    from html import escape

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><strong>{escape(report.title)}</strong></p>"]
    if report.rows:
        head, body = row("th", report.header), "".join(row("td", cells) for cells in report.rows)
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
    for lines in (report.facts, report.notes):
        if lines:
            parts.append("<p>" + "<br>".join(map(escape, lines)) + "</p>")
    return "<div>" + "".join(parts) + "</div>"


def tabulate(estimates: Estimates) -> tuple[list[tuple[str, ...]], list[str]]:
    """A row for each estimate, and notes on what the rows lack."""
    params = estimates.params
    positions = layout.positions(params)
    reasons = estimates.reasons or ("",) * len(positions)
    numbers = zip(
        layout.flatten(params), estimates.errors, estimates.lower, estimates.upper, strict=True
    )
    abridged = "dispersion" in params and len(positions) > _MAX_ROWS
    rows: list[tuple[str, ...]] = []
    unexplained: dict[str, list[str]] = {}
    for (name, index), values, reason in zip(positions, numbers, reasons, strict=True):
        if abridged and name == "dispersion" and index[-1] != index[-2]:
            continue
        label = entry_label(name, index, estimates.columns, estimates.entries)
        rows.append((label, *_cells(name, *values)))
        if reason:
            unexplained.setdefault(reason, []).append(label)

    notes = [
        f"No standard error{_subject(labels, len(rows))}: {reason.rstrip('.')}."
        for reason, labels in unexplained.items()
    ]
    if abridged:
        notes.append("Only the diagonal of the dispersion is shown; params has all of it.")
    return rows, notes


def entry_label(
    name: str,
    index: Sequence[int],
    columns: tuple[str, ...] | None,
    named: Mapping[str, Sequence[str]],
) -> str:
    entries = named.get(name)
    parts = [printable(entries[i]) if entries else str(i) for i in index]
    if columns:
        for axis in {"loc": (-1,), "dispersion": (-2, -1)}.get(name, ()):
            parts[axis] = printable(columns[index[axis]])
    return f"{name}[{', '.join(parts)}]" if parts else name


def _cells(name: str, estimate: float, error: float, low: float, high: float) -> tuple[str, ...]:
    style = ".4f" if name in _UNITLESS else ".6g"
    error_style = style if name in _UNITLESS and error >= 1e-4 else ".3g"
    interval = "" if math.isnan(low) else f"[{low:{style}}, {high:{style}}]"
    return f"{estimate:{style}}", f"{error:{error_style}}", interval


def _subject(labels: list[str], total: int) -> str:
    if len(labels) == total:
        return "s"
    others = f" and {len(labels) - _MAX_NAMED} more" if len(labels) > _MAX_NAMED else ""
    return f" for {', '.join(labels[:_MAX_NAMED])}{others}"
