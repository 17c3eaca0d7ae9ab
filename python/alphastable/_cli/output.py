"""The results of `alphastable fit`, as text, as JSON and as a picture."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable import FitResult
from alphastable._base.labels import printable
from alphastable._cli import notes
from alphastable._cli.files import Origin
from alphastable._cli.files.model import listed
from alphastable._report.picture import Picture
from alphastable._report.plot import save_plots

# Up to this many fits get a summary and a plot each.
FEW = 4
_STYLES = {
    "alpha": ".4f",
    "beta": ".4f",
    "left": ".4g",
    "right": ".4g",
    "weights": ".4f",
    "loglik": ".2f",
}


class Source(NamedTuple):
    """What was fitted."""

    columns: list[str]
    by: str | None
    groups: list[str]
    returns: str | None
    first: str | None
    last: str | None

    @classmethod
    def of(cls, origins: Sequence[Origin], by: str | None, returns: str | None) -> "Source":
        """Sum up the origins of one or more series, with their period if they share it."""
        columns = list(dict.fromkeys(origin.column for origin in origins))
        groups = list(dict.fromkeys(o.group for o in origins if o.group is not None))
        periods = {(origin.first, origin.last) for origin in origins}
        first, last = periods.pop() if len(periods) == 1 else (None, None)
        return cls(columns, by if groups else None, groups, returns, first, last)

    def __str__(self) -> str:
        what = f"{self.returns} returns" if self.returns else "the values"
        columns = f"column{'s' * (len(self.columns) > 1)} {listed(list(map(repr, self.columns)))}"
        groups = f" where {self.by!r} is {listed(list(map(repr, self.groups)))}" if self.by else ""
        period = f", from {self.first} to {self.last}" if self.first else ""
        return printable(f"Fitted to {what} of {columns}{groups}{period}.")


class Entry(NamedTuple):
    """A result, and what it was fitted to."""

    result: FitResult
    source: Source


def print_json(entries: Iterable[Entry]) -> None:
    """Print a list of the results' own JSON, each with its source first."""
    separator = "["
    for result, source in entries:
        print(separator + '{"source": ' + json.dumps(source._asdict()), end=", ")
        print(result.to_json()[1:], end="")
        separator = ",\n"
    print("]")


def print_text(entries: Sequence[Entry], whole: Source) -> None:
    """Print a summary of each fit, or past a few, one table."""
    if len(entries) <= FEW:
        print("\n\n\n".join(f"{result.summary()}\n\n{source}" for result, source in entries))
        return
    rows = []
    for result, source in entries:
        period = (
            {} if whole.first or not source.first else {"from": source.first, "to": source.last}
        )
        rows.append({"name": result.name or "", **figures(result), **period})
    findings = [entry.result._findings for entry in entries]
    for row, own in zip(rows, findings, strict=True) if any(findings) else ():
        row["notes"] = notes.cell(own)
    print(f"{_title(entries)}\n{whole}\n")
    print_table(rows)
    notes.print_key(findings)


def figures(result: FitResult) -> dict[str, str]:
    """Return the cells of a fit's row. A mixture has a figure for each component in one cell."""
    cells, errors = {"n": str(result.nobs)}, _estimates(result, "stderr")
    for name, value in _estimates(result).items():
        style = _STYLES.get(name, ".6g")
        if isinstance(value, np.ndarray):
            cells[name] = "/".join(format(x, style) for x in value)
        else:
            cells[name] = format(value, style)
            cells[f"se({name})"] = "-" if math.isnan(errors[name]) else f"{errors[name]:.3g}"
    return cells | {"loglik": format(result.loglik, _STYLES["loglik"])}


def print_table(rows: Sequence[dict[str, Any]]) -> None:
    """Print the rows in columns under their keys, with labels on the left."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    table = [
        list(map(printable, keys)),
        *([printable(row.get(key, "-")) for key in keys] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for label, *cells in table:
        print("  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))


def picture(entry: Entry) -> Picture:
    """Return what the plot of a fit is handed."""
    return of_returns(entry.result._annotated_picture(), entry.source.returns)


def of_returns(picture: Picture, returns: str | None) -> Picture:
    """Return the picture with axes that say so, if its values are returns."""
    if returns is None:
        return picture
    if picture.columns is not None:
        return picture._replace(columns=tuple(f"{returns} returns of {x}" for x in picture.columns))
    return picture._replace(quantity=f"{returns} returns")


def save_plot(entries: Sequence[Entry], path: str) -> None:
    """Save a plot of each fit, or past a few, an overview."""
    results = [entry.result for entry in entries]
    if len(results) <= FEW:
        save_plots(list(map(picture, entries)), path)
        return
    from alphastable._report.plot.overview import overview

    estimates = {}
    for name in _estimates(results[0]):
        values, errors = (
            [np.atleast_1d(_estimates(result, of).get(name, math.nan)) for result in results]
            for of in ("params", "stderr")
        )
        places = np.repeat(np.arange(len(results), dtype=float), list(map(len, values)))
        estimates[name] = places, np.concatenate(values), np.concatenate(errors)
    overview(_title(entries), [result.name or "" for result in results], estimates).savefig(path)


def _estimates(result: FitResult, of: str = "params") -> dict[str, Any]:
    """Return the estimates that fit in a row, or their errors: of a joint law, not its vectors and
    matrices; and of a regression, each coefficient by its name."""
    params: dict[str, Any] = {}
    for name, value in getattr(result, of).items():
        entries = result._entry_names().get(name)
        params |= {name: value} if entries is None else _spread(name, entries, value)
    joint = "dispersion" in params
    return {k: v for k, v in params.items() if not joint or k in ("alpha", "weights")}


def _spread(name: str, entries: Sequence[str], values: Any) -> dict[str, float]:
    return {f"{name}[{entry}]": x for entry, x in zip(entries, values.tolist(), strict=True)}


def _title(entries: Sequence[Entry]) -> str:
    titles = {entry.result._title() for entry in entries}
    return titles.pop() if len(titles) == 1 else "Mixtures of stable laws in S0 (param=0), by EM"
