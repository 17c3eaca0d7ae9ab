"""`alphastable backtest`."""

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from alphastable import Backtest, Backtests, backtest, fit, fit_garch
from alphastable._base.labels import printable
from alphastable._base.types import Array
from alphastable._cli import output, rolling
from alphastable._cli.common import (
    file_options,
    reading,
    report,
    source_of,
    subject_of,
    then_plot,
)
from alphastable._cli.files import Labels, read_series
from alphastable._cli.messages import BAD_INPUT, say_each
from alphastable._cli.output import Source
from alphastable._judge.backtests.result import TESTS, p_text
from alphastable._report.plot import check_destination, save_tracks


class _Trial(NamedTuple):
    """The backtests of one series, and the fits behind each."""

    tests: Backtests
    source: Source
    windows: list[rolling.Windows]


def run(arguments: Namespace) -> int:
    """Fit each window, and test its forecasts. A series that fails costs the others nothing."""
    _check(arguments)
    file = "standard input" if arguments.file == "-" else arguments.file
    trials, errors = [], []
    with reading(file):
        series = read_series(arguments.file, file_options(arguments))
        say_each("note", file, series.notes)
        if arguments.plot is not None and len(series.names) > output.FEW:
            raise ValueError(f"--plot takes up to {output.FEW} series; give --column")
        for i, given in enumerate(zip(series.names, series.columns, series.labels, strict=True)):
            source = source_of(series, [i], arguments)
            try:
                trials.append(_trial(*given, source, arguments))
            except ValueError as error:
                errors.append(f"{subject_of(given[0], source)}: {error}")
    say_each("error", file, errors)
    troubled = (entry for trial in trials for own in trial.windows for entry in own.troubled())
    complete = report(troubled, file, windows=True)
    if trials:
        with then_plot(arguments.plot, partial(_save_plot, trials, arguments.returns)):
            if arguments.json:
                _print_json(trials)
            else:
                _print_text(trials, source_of(series, None, arguments), arguments)
    return 0 if complete and not errors else BAD_INPUT


def _check(arguments: Namespace) -> None:
    for name, least in (("window", 2), ("step", 1)):
        if isinstance(size := getattr(arguments, name), int) and size < least:
            raise ValueError(f"--{name} must be at least {least}, got {size}")
    if not 0 < arguments.level <= 0.5:
        raise ValueError(
            "--level must be in (0, 0.5]: it is the probability of a hit, such as 0.01 for a "
            f"99% value at risk in either --tail, got {arguments.level:g}"
        )
    if arguments.plot is not None:
        check_destination(arguments.plot)


def _trial(
    name: str, values: Array, labels: Labels, source: Source, arguments: Namespace
) -> _Trial:
    model, suffix = (fit_garch, " GARCH") if arguments.garch else (fit, "")
    windows = {
        law + suffix: rolling.fit_windows(
            name, values, labels, source, arguments.window, arguments.step, model=model, law=law
        )
        for law in dict.fromkeys(arguments.law or ["stable"])
    }
    some = next(iter(windows.values()))
    start = some.spans[0, 1]
    if not (y := values[~np.isnan(values)][start:]).size:
        raise ValueError(f"the first window takes all {start} values, and leaves none to test")
    forecasts = {title: own.fits.forecasts() for title, own in windows.items()}
    tests = backtest(y, forecasts, arguments.level, arguments.tail)
    rows = some.labels.places[start:]
    named = {title: replace(test, name=name, _rows=rows) for title, test in tests.items()}
    return _Trial(Backtests(named), source, [*windows.values()])


def _save_plot(trials: Sequence[_Trial], returns: str | None, path: str) -> None:
    quantity = returns and f"{returns} returns"
    save_tracks([trial.tests._tracks()._replace(quantity=quantity) for trial in trials], path)


def _print_json(trials: Sequence[_Trial]) -> None:
    """Print a list of each backtest's own JSON, with its source and its model first."""
    documents = (
        json.dumps({"source": source._asdict(), "model": model})[:-1] + ", " + test.to_json()[1:]
        for tests, source, _ in trials
        for model, test in tests.items()
    )
    print("[" + ",\n".join(documents) + "]")


def _print_text(trials: Sequence[_Trial], whole: Source, arguments: Namespace) -> None:
    """Print a summary for each series, or past a few, one table."""
    models, window, step = trials[0].tests, arguments.window, arguments.step
    method = (
        f"Forecast by {' and '.join(models)} fits to the last {_length(window)}, "
        f"made every {_length(step)}."
    )
    if len(trials) <= output.FEW:
        summaries = (
            f"{(tests if len(tests) > 1 else tests[tests.best]).summary()}\n\n{method}\n{source}"
            for tests, source, _ in trials
        )
        print("\n\n\n".join(summaries))
        return
    print(printable(f"{models[models.best]._title()}, with the p-value of each test"))
    print(f"{method}\n{whole}\n")
    output.print_table([_row(*pair, len(models)) for x in trials for pair in x.tests.items()])


def _row(model: str, test: Backtest, models: int) -> dict[str, str]:
    return {
        "name": test.name or "",
        **({"model": model} if models > 1 else {}),
        "n": str(test.nobs),
        "log score": f"{test.log_score:.1f}",
        "hits": f"{test.hits.mean():.2%}",
        **{name: p_text(getattr(test, name).pvalue) for name in TESTS},
    }


def _length(size: object) -> str:
    return "value" if size == 1 else f"{size} values" if isinstance(size, int) else str(size)
