"""What the commands that read a file have in common."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from alphastable import ConvergenceWarning, FitWarning
from alphastable._cli.files import FileError, Options, Series
from alphastable._cli.messages import say_each
from alphastable._cli.output import Entry, Source


@contextmanager
def reading(file: str) -> Iterator[None]:
    """Name the file in its errors, and keep the fits quiet."""
    try:
        with warnings.catch_warnings():
            # The results carry these, and `report` prints them under each column's name.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.simplefilter("ignore", FitWarning)
            yield
    except FileError as error:
        raise ValueError(f"{file}: {error}") from None


def file_options(arguments: Namespace, joint: bool = False) -> Options:
    return Options(
        columns=arguments.column,
        sheet=arguments.sheet,
        returns=arguments.returns,
        decimal=arguments.decimal,
        date_order=arguments.date_order,
        by=arguments.by,
        missing=arguments.missing,
        rows=arguments.rows,
        rolling=arguments.window is not None,
        sequential=is_series(arguments),
        joint=joint,
    )


def source_of(series: Series, which: Iterable[int] | None, arguments: Namespace) -> Source:
    """Return the source of some series, or with None, of all."""
    origins = series.origins if which is None else [series.origins[i] for i in which]
    return Source.of(origins, arguments.by, arguments.returns)


def subject_of(name: str | None, source: Source) -> str:
    noun = "group" if source.groups else "column"
    return f"{noun}{'s' * (len(source.groups or source.columns) > 1)} {name!r}"


def report(entries: Iterable[Entry], file: str, windows: bool = False) -> bool:
    """Print the errors and doubts. Return whether there is no error."""
    errors, doubts = [], []
    for result, source in entries:
        subject = subject_of(result.name, source) + f", the window to {source.last}" * windows
        if result.error is not None:
            errors.append(f"{subject}: {result.error}")
        elif not result.converged:
            doubts.append(f"{subject}: the fit did not converge")
        doubts += [f"{subject}: {doubt}" for doubt in result.doubts]
    say_each("error", file, errors)
    say_each("warning", file, doubts)
    return not errors


@contextmanager
def then_plot(path: str | None, save: Callable[[str], None]) -> Iterator[None]:
    """Save any plot after printing: also when the pipe has closed, as it does after `| head`."""
    try:
        yield
    finally:
        if path is not None and not isinstance(sys.exception(), KeyboardInterrupt):
            save(path)


def is_series(arguments: Namespace) -> bool:
    return bool(arguments.garch) or arguments.arma is not None
