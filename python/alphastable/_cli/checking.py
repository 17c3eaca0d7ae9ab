"""`alphastable check`."""

import json
import math
import shlex
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alphastable import Comparison, TailIndex, compare, tail_index
from alphastable._base.labels import printable
from alphastable._base.types import Array
from alphastable._cli import notes, output
from alphastable._cli.common import file_options, reading, source_of, subject_of, then_plot
from alphastable._cli.files import read_series
from alphastable._cli.messages import BAD_INPUT, say_each
from alphastable._cli.output import Entry, Source
from alphastable._fit.result.dependence import is_in_order
from alphastable._fit.result.notes import Fault
from alphastable._report.plot import check_destination, save_plots
from alphastable._report.summary import Report, text

_WIDTH = 100
# An autocorrelation below this explains too little to be the next thing to model.
_WEAK = 0.1
# The options that say how to read the file, which the next command needs too.
_READING = ("sheet", "returns", "by", "decimal", "date_order", "rows")


class Verdict(NamedTuple):
    """All that is said of one series. A tail may have too few values for an index."""

    table: Comparison
    tails: dict[str, TailIndex]
    source: Source

    def faults(self) -> set[Fault]:
        """Return those that are worth a model."""
        findings = self.table._findings
        return {
            x.fault for x in findings if x.fault is not Fault.AUTOCORRELATION or abs(x.size) > _WEAK
        }


def run(arguments: Namespace) -> int:
    """Read, compare and print. A column that cannot be fitted costs the others nothing."""
    if arguments.plot is not None:
        check_destination(arguments.plot)
    file = "standard input" if arguments.file == "-" else arguments.file
    verdicts, documents, errors = [], [], []
    with reading(file):
        series = read_series(arguments.file, file_options(arguments))
        say_each("note", file, series.notes)
        for i, (name, y) in enumerate(zip(series.names, series.columns, strict=True)):
            source = source_of(series, [i], arguments)
            document: dict[str, Any] = {
                "name": name,
                "best": None,
                "notes": [],
                "source": source._asdict(),
            }
            try:
                table = compare(y, nan_policy="omit", name=name)
            except ValueError as error:
                errors.append(f"{subject_of(name, source)}: {error}")
                documents.append(document | {"error": str(error)})
            else:
                verdicts.append(Verdict(table, _tails(table.data), source))
                documents.append(document | _document(verdicts[-1], arguments))
    say_each("error", file, errors)
    with then_plot(arguments.plot if verdicts else None, partial(_save_plot, verdicts)):
        if arguments.json:
            print(json.dumps(documents, allow_nan=False))
        elif len(verdicts) > 1:
            _print_rows(verdicts, source_of(series, None, arguments), arguments)
        elif verdicts:
            print(_in_full(verdicts[0], arguments))
    return BAD_INPUT if errors else 0


def _tails(y: Array) -> dict[str, TailIndex]:
    """Return Hill's estimates: from zero for sizes and returns, and otherwise from the median."""
    low, centre, high = np.quantile(y, [0.25, 0.5, 0.75])
    found, centred = {}, y if y.min() >= 0 or low <= 0 <= high else y - centre
    for tail in ("lower", "upper"):
        with suppress(ValueError):
            found[tail] = tail_index(centred, tail)
    return found


def _in_full(verdict: Verdict, arguments: Namespace) -> str:
    table, tails, source = verdict
    title, rows, _, _, header = table._report()
    facts = [str(source)]
    for name in dict.fromkeys([table.best, "stable"]):
        if table.fits[name].error is None:
            params = (f"{x} {value:.6g}" for x, value in table.fits[name].params.items())
            facts.append(f"Fit of {name}: {', '.join(params)}.")
    indices = (
        f"{x} {own.estimate:.2f} +/- {own.stderr:.2f} (k = {own.k})" for x, own in tails.items()
    )
    facts.append(f"Hill's tail index: {', '.join(indices) or 'the values are too few, or tied'}.")
    remarks = [*table._ties(), *(note.finding for note in table._findings), *table._troubles()]
    if is_in_order(table.data):
        remarks.append("The values are in order, so they cannot show dependence.")
    elif all(note.fault is Fault.MISFIT for note in table._findings):
        remarks.append("No dependence was found.")
    lines = [line for remark in remarks for line in textwrap.wrap(remark, _WIDTH)]
    report = Report(f"{title} (n = {len(table.data)})", rows, facts, lines, header)
    return f"{text(report)}\n\n{_next_step([verdict], arguments)}"


def _print_rows(verdicts: Sequence[Verdict], whole: Source, arguments: Namespace) -> None:
    rows = []
    for table, tails, _ in verdicts:
        alpha = table.fits["stable"].params["alpha"]
        row = {"name": table.name or "", "n": str(len(table.data)), "best": table.best}
        row |= {"AD": f"{table.fits[table.best].ad:.3g}", "alpha": f"{alpha:.2f}"}
        row |= {x: f"{tails[x].estimate:.2f}" if x in tails else "-" for x in ("lower", "upper")}
        rows.append(row | {"notes": notes.cell(table._findings)})
    print(f"The best law of each series, by BIC\n{whole}\n")
    output.print_table(rows)
    print(
        "\nAD is the best law's Anderson-Darling, alpha the stable fit's, and lower and upper are"
    )
    print("Hill's tail indices. --column NAME shows one series in full.")
    misfit = {Fault.MISFIT: "even the best law fits badly"}
    notes.print_key([verdict.table._findings for verdict in verdicts], misfit)
    print(f"\n{_next_step(verdicts, arguments)}")


def _next_step(verdicts: Sequence[Verdict], arguments: Namespace) -> str:
    """Return the reason and the command that suit the most series."""
    labels = [own.source.columns[0] for own in verdicts if len(np.unique(own.table.data)) == 2]
    if labels and len(labels) < len(verdicts) and arguments.by is None:
        command = _command(("check", "--by", labels[0]), arguments.column, arguments)
        return _advised(f"if {labels[0]!r} names groups, check them apart", command)
    steps = [_step(verdict, arguments.returns) for verdict in verdicts]
    step = max(steps, key=steps.count)
    chosen = [own for own, other in zip(verdicts, steps, strict=True) if other == step]
    columns = [*dict.fromkeys(column for own in chosen for column in own.source.columns)]
    is_most = len(columns) > output.FEW
    command = _command(step[1:], arguments.column if is_most else columns, arguments)
    return _advised(step[0], command)


def _advised(reason: str, command: str) -> str:
    return f"Next, {printable(reason)}:\n  {printable(command)}"


def _step(verdict: Verdict, returns: str | None) -> tuple[str, ...]:
    """Return a reason, a command and its options."""
    table, faults = verdict.table, verdict.faults()
    ours = next(name for name in table.fits if name in ("stable", "tempered"))
    law = ("--law", "tempered") if ours == "tempered" else ()
    if Fault.PRICES in faults and returns is None and table.data.min() > 0:
        return "if these are prices, check their returns", "check", "--returns", "log"
    memory = ("--arma", "1", "0") if faults & {Fault.PRICES, Fault.AUTOCORRELATION} else ()
    if Fault.CLUSTERING in faults:
        return "model the volatility", "fit", *law, "--garch", *memory
    if memory:
        return "model the dependence", "fit", *law, *memory
    least, best = float(table.data.min()), table.fits[table.best].params
    if table.best == "genpareto" and best["c"] > 0 and least > best["scale"] / 2:
        reason = f"if only values from {least:.6g} were recorded, say so"
        return reason, "fit", *law, "--bounds", repr(least), "inf"
    if Fault.MISFIT in faults:
        return "see whether the values fall into groups", "fit", "--mixture", "1-3"
    if table.best == ours:
        return "get the estimates with their intervals", "fit", *law
    if table._is_tied(ours):
        return f"get the intervals of the {ours} law, which is about as good", "fit", *law
    return f"use scipy.stats.{table.best}, or see where the {ours} law falls short", "fit", *law


def _command(step: Sequence[str], columns: Sequence[str], arguments: Namespace) -> str:
    file = arguments.file
    words = ["alphastable", step[0], f"./{file}" if file.startswith("-") and file != "-" else file]
    given = {"column": columns, "missing": arguments.missing}
    given |= {x: [value] for x in _READING if (value := getattr(arguments, x)) is not None}
    for name, values in given.items():
        option = f"--{name.replace('_', '-')}"
        if any(value.startswith("-") for value in values):
            words += [f"{option}={value}" for value in values]
        elif values:
            words += [option, *values]
    return shlex.join([*words, *step[1:]])


def _document(verdict: Verdict, arguments: Namespace) -> dict[str, Any]:
    """Return the figures for JSON, with null for any that is not finite."""
    table, tails, source = verdict

    def finite(figures: dict[str, float]) -> dict[str, float | None]:
        return {name: value if math.isfinite(value) else None for name, value in figures.items()}

    return {
        "best": table.best,
        "notes": [*table.notes, *table._troubles()],
        "nobs": len(table.data),
        "laws": {
            name: finite(row) | {"params": finite(table.fits[name].params)}
            for name, row in table._rows().items()
        },
        "tail_index": {
            tail: {"estimate": own.estimate, "stderr": own.stderr, "k": own.k}
            for tail, own in tails.items()
        },
        "next": _command(_step(verdict, arguments.returns)[1:], source.columns, arguments),
        "error": None,
    }


def _save_plot(verdicts: Sequence[Verdict], path: str) -> None:
    """Save each comparison, or past a few, an overview of the stable fits."""
    if len(verdicts) > output.FEW:
        output.save_plot([Entry(own.table.fits["stable"], own.source) for own in verdicts], path)
    else:
        save_plots(
            [output.of_returns(x.table._picture(), x.source.returns) for x in verdicts], path
        )
