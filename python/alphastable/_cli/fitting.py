"""`alphastable fit`."""

import warnings
from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from alphastable import (
    ConvergenceWarning,
    FailedFit,
    FitResult,
    FitWarning,
    fit_elliptical,
    fit_many,
    fit_mixture,
)
from alphastable._base.types import Array
from alphastable._cli.files import FileError, Options, Series, read_series
from alphastable._cli.messages import BAD_INPUT, say
from alphastable._report.plot import check_destination, save_plots

_PINS: dict[str, dict[str, float]] = {
    "symmetric": {"beta": 0.0},
    "cauchy": {"alpha": 1.0},
    "skewed": {},
}


def run(arguments: Namespace) -> int:
    """Read, fit and print. A column that cannot be fitted costs the others nothing."""
    family = _family(arguments)
    if arguments.plot is not None:
        check_destination(arguments.plot)
    source = "standard input" if arguments.file == "-" else arguments.file
    options = Options(arguments.column, arguments.returns, arguments.decimal, arguments.date_order)
    try:
        series = read_series(arguments.file, options)
    except FileError as error:
        raise ValueError(f"{source}: {error}") from None
    for note in series.notes:
        say("note", f"{source}: {note}")

    with warnings.catch_warnings():
        # The results carry these, and `_report` prints them under each column's name.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", FitWarning)
        if family == "elliptical":
            results = [_fit_jointly(series, arguments, source)]
        else:
            results = _fit_each(series, family, arguments)
    for result in results:
        _report(result, source, "columns" if family == "elliptical" else "column")

    if fitted := [result for result in results if result.error is None]:
        if arguments.json:
            print("[" + ",\n".join(result.to_json() for result in results) + "]")
        else:
            print("\n\n\n".join(result.summary() for result in fitted))
        if arguments.plot is not None:
            save_plots([result._picture() for result in fitted], arguments.plot)
    return 0 if len(fitted) == len(results) else BAD_INPUT


def _family(arguments: Namespace) -> str:
    """Return the family of laws, or refuse options of which one would be ignored."""
    mixture, method = arguments.mixture is not None, arguments.method
    family: str = arguments.family or ("symmetric" if mixture else "skewed")
    if arguments.elliptical:
        if arguments.family not in (None, "elliptical"):
            raise ValueError(f"--elliptical contradicts --family {family}")
        family = "elliptical"
    if mixture and method not in (None, "em"):
        raise ValueError(f"a mixture is fitted by EM, so --method {method} does not apply")
    if family == "elliptical" and method not in (None, "em", "projection"):
        raise ValueError(f"an elliptical law takes --method em or projection, not {method}")
    if family != "elliptical" and method == "projection":
        raise ValueError("--method projection needs --elliptical")
    if mixture and arguments.param == 1 and family in ("cauchy", "skewed"):
        raise ValueError("a mixture is reported in S0, so --param 1 does not apply")
    return family


def _fit_each(series: Series, family: str, arguments: Namespace) -> list[FitResult]:
    samples = {
        name: values[~np.isnan(values)]
        for name, values in zip(series.names, series.columns, strict=True)
    }
    if arguments.mixture is not None:
        return [_mixture(y, name, family, arguments.mixture) for name, y in samples.items()]
    options = {"method": arguments.method or "ml", "param": arguments.param, **_PINS[family]}
    return list(fit_many(samples, **options))


def _mixture(y: Array, name: str, family: str, counts: Sequence[int]) -> FitResult:
    try:
        return fit_mixture(y, counts, family, name=name)
    except ValueError as error:
        return FailedFit(name=name, method="em", error=str(error))


def _fit_jointly(series: Series, arguments: Namespace, source: str) -> FitResult:
    table = np.column_stack(series.columns)
    x = table[~np.isnan(table).any(axis=1)]
    if len(x) < len(table):
        say("note", f"{source}: the joint fit uses the {len(x)} complete rows of {len(table)}")
    names = series.names
    name = ", ".join(names)
    try:
        if arguments.mixture is not None:
            return fit_mixture(x, arguments.mixture, "elliptical", name=name, columns=names)
        return fit_elliptical(x, arguments.method or "em", name=name, columns=names)
    except ValueError as error:
        return FailedFit(name=name, method="em", error=str(error))


def _report(result: FitResult, source: str, noun: str) -> None:
    subject = f"{source}: {noun} {result.name!r}"
    if result.error is not None:
        say("error", f"{subject}: {result.error}")
    elif not result.converged:
        say("warning", f"{subject}: the fit did not converge")
    for doubt in result.doubts:
        say("warning", f"{subject}: {doubt}")
