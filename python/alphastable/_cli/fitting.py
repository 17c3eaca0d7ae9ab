"""`alphastable fit`."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from alphastable import (
    FailedFit,
    FitResult,
    fit_arma,
    fit_elliptical,
    fit_garch,
    fit_many,
    fit_mixture,
)
from alphastable._base.types import Array
from alphastable._cli import output, regression, rolling
from alphastable._cli.common import (
    file_options,
    is_series,
    reading,
    report,
    source_of,
    subject_of,
    then_plot,
)
from alphastable._cli.files import Series, read_series
from alphastable._cli.messages import BAD_INPUT, say, say_each
from alphastable._cli.output import Entry, Source
from alphastable._fit.many import models
from alphastable._fit.mixture import FAMILIES
from alphastable._fit.stable import fit
from alphastable._report.plot import check_destination

_OBSERVATION = ("bounds", "censored", "resolution")


def run(arguments: Namespace) -> int:
    """Read, fit and print. A column that cannot be fitted costs the others nothing."""
    family = _family(arguments)
    if arguments.plot is not None:
        check_destination(arguments.plot)
    file = "standard input" if arguments.file == "-" else arguments.file
    with reading(file):
        if arguments.formula is not None:
            return 0 if _regress(family, arguments, file) else BAD_INPUT
        series = read_series(arguments.file, file_options(arguments, family == "elliptical"))
        say_each("note", file, series.notes)
        fit = _whole if arguments.window is None else _in_windows
        return 0 if fit(series, family, arguments, file) else BAD_INPUT


def _regress(family: str, arguments: Namespace, file: str) -> bool:
    """Fit and print the regression of each group. Return whether all could be fitted."""
    options = _fit_options(family, arguments)
    del options["method"]
    entries, notes = regression.fit_file(
        arguments, file_options(arguments, family == "elliptical"), **options
    )
    say_each("note", file, notes)
    complete = report(entries, file)
    if fitted := [entry for entry in entries if entry.result.error is None]:
        groups = [group for _, source in entries for group in source.groups]
        whole = fitted[0].source._replace(groups=groups, first=None, last=None)
        _publish(output, fitted, entries, whole, arguments)
    return complete


def _whole(series: Series, family: str, arguments: Namespace, file: str) -> bool:
    """Fit and print each series or model. Return whether all could be fitted."""
    if family == "elliptical":
        entries = [_fit_jointly(series, own, arguments, file) for own in _models(series)]
    else:
        entries = _fit_each(series, family, arguments)
    complete = report(entries, file)
    if fitted := [entry for entry in entries if entry.result.error is None]:
        _publish(output, fitted, entries, source_of(series, None, arguments), arguments)
    return complete


def _in_windows(series: Series, family: str, arguments: Namespace, file: str) -> bool:
    """Fit and print the windows of each series. Return whether all could be fitted."""
    if arguments.plot is not None and len(series.names) > output.FEW:
        raise ValueError(f"with --window, --plot takes up to {output.FEW} series; give --column")
    options = _fit_options(family, arguments)
    found, errors = [], []
    for i, given in enumerate(zip(series.names, series.columns, series.labels, strict=True)):
        source = source_of(series, [i], arguments)
        try:
            found.append(rolling.fit_windows(*given, source, arguments.window, **options))
        except ValueError as error:
            errors.append(f"{subject_of(given[0], source)}: {error}")
    say_each("error", file, errors)
    complete = report((e for windows in found for e in windows.troubled()), file, windows=True)
    if fitted := [w for w in found if any(result.error is None for result in w.fits)]:
        whole = source_of(series, None, arguments)
        _publish(rolling, fitted, (e for w in found for e in w.entries()), whole, arguments)
    return complete and not errors


def _publish(
    form: ModuleType,
    fitted: Sequence[object],
    entries: Iterable[Entry],
    whole: Source,
    arguments: Namespace,
) -> None:
    """Print all `entries` as JSON, or what is `fitted` as the module `form` does; and plot that."""
    with then_plot(arguments.plot, partial(form.save_plot, fitted)):
        if arguments.json:
            output.print_json(entries)
        else:
            form.print_text(fitted, whole)


def _fit_options(family: str, arguments: Namespace) -> dict[str, Any]:
    law = {"law": arguments.law, **FAMILIES[family]}
    if is_series(arguments):
        orders = dict(zip(("ar", "ma"), arguments.arma or (0, 0), strict=True))
        return {"model": fit_garch if arguments.garch else fit_arma, **orders, **law}
    model = {"method": arguments.method or "ml", "param": arguments.param, **law}
    return model | {name: getattr(arguments, name) for name in _OBSERVATION}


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
    if arguments.window is not None and (mixture or family == "elliptical"):
        raise ValueError("--window fits one law to one series, so no mixture or elliptical law")
    if isinstance(arguments.window, int) and arguments.window < 2:
        raise ValueError(f"--window must be at least 2, got {arguments.window}")
    _check_law(arguments, family)
    if is_series(arguments):
        _check_series(arguments, family)
    _check_likelihood(arguments, family)
    return family


def _check_series(arguments: Namespace, family: str) -> None:
    """Refuse what a model of a time series would ignore, and orders that it cannot have."""
    named = ("mixture", "formula", *_OBSERVATION)
    others = [f"--{name}" for name in named if getattr(arguments, name) is not None]
    others += ["an elliptical law"] * (family == "elliptical") + ["--param 1"] * arguments.param
    others += [f"--method {arguments.method}"] * (arguments.method not in (None, "ml"))
    if others:
        raise ValueError(f"--{'garch' if arguments.garch else 'arma'} cannot go with {others[0]}")
    options = _fit_options(family, arguments)
    kind, options = models.checked(options.pop("model"), options)
    kind.reader(options)


def _check_law(arguments: Namespace, family: str) -> None:
    """Refuse the options that only the stable law has."""
    others = {
        "--mixture": arguments.mixture is not None,
        "an elliptical law": family == "elliptical",
        f"--method {arguments.method}": arguments.method not in (None, "ml"),
        "--param 1": arguments.param == 1,
    }
    if arguments.law != "stable" and (given := [name for name, own in others.items() if own]):
        raise ValueError(f"{given[0]} needs --law stable, not {arguments.law}")


def _check_likelihood(arguments: Namespace, family: str) -> None:
    """Refuse the options that need the likelihood of one law, where the fit has none."""
    given = [name for name in ("formula", *_OBSERVATION) if getattr(arguments, name) is not None]
    if arguments.scale_formula is not None and arguments.formula is None:
        raise ValueError("--scale-formula needs --formula, if only 'y ~ 1'")
    if not given:
        return
    if arguments.mixture is not None or family == "elliptical":
        raise ValueError(f"--{given[0]} does not apply to a mixture or an elliptical law")
    if arguments.method not in (None, "ml"):
        raise ValueError(f"--{given[0]} needs --method ml, not {arguments.method}")
    if arguments.formula is not None and (arguments.column or arguments.window is not None):
        raise ValueError("--formula names its columns and fits them whole: no --column or --window")
    kind, options = models.checked(fit, _fit_options(family, arguments))
    kind.reader(options)


def _fit_each(series: Series, family: str, arguments: Namespace) -> list[Entry]:
    samples = dict(zip(series.names, map(_present, series.columns), strict=True))
    results: Iterable[FitResult]
    if arguments.mixture is not None:
        results = [_mixture(y, name, family, arguments.mixture) for name, y in samples.items()]
    else:
        results = fit_many(samples, **_fit_options(family, arguments))
    return [Entry(result, source_of(series, [i], arguments)) for i, result in enumerate(results)]


def _present(values: Array) -> Array:
    absent = np.isnan(values)
    return values[~absent] if absent.any() else values


def _mixture(y: Array, name: str, family: str, counts: Sequence[int]) -> FitResult:
    try:
        return fit_mixture(y, counts, family, name=name)
    except ValueError as error:
        return FailedFit(name=name, method="em", error=str(error))


def _models(series: Series) -> list[list[int]]:
    """Return the series of each joint fit: a group's columns, or else all of them."""
    by_group: dict[str | None, list[int]] = {}
    for i, origin in enumerate(series.origins):
        by_group.setdefault(origin.group, []).append(i)
    if len(by_group) == len(series.origins):
        return [list(range(len(series.origins)))]
    return list(by_group.values())


def _fit_jointly(series: Series, which: list[int], arguments: Namespace, file: str) -> Entry:
    table = np.column_stack([series.columns[i] for i in which])
    x = table[~np.isnan(table).any(axis=1)]
    if len(x) < len(table):
        say("note", f"{file}: the joint fit uses the {len(x)} complete rows of {len(table)}")
    names = [series.names[i] for i in which]
    name = ", ".join(names)
    result: FitResult
    try:
        if arguments.mixture is not None:
            result = fit_mixture(x, arguments.mixture, "elliptical", name=name, columns=names)
        else:
            result = fit_elliptical(x, arguments.method or "em", name=name, columns=names)
    except ValueError as error:
        result = FailedFit(name=name, method="em", error=str(error))
    return Entry(result, source_of(series, which, arguments))
