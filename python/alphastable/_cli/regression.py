"""`alphastable fit --formula`."""

from argparse import Namespace
from functools import partial
from typing import Any

from alphastable import FailedFit, FitResult, fit_regression
from alphastable._cli.files import Frame, Options, read_frames
from alphastable._cli.output import Entry, Source
from alphastable._fit.regression import formulas


def fit_file(arguments: Namespace, options: Options, **fit: Any) -> tuple[list[Entry], list[str]]:
    """Return a regression for each group of the file, or one in all; and notes on the file."""
    texts = [arguments.formula, *filter(None, [arguments.scale_formula])]
    frames, notes = read_frames(arguments.file, options, partial(_chosen, texts))
    source = partial(Source.of, by=arguments.by, returns=arguments.returns)
    return [Entry(_fitted(frame, arguments, fit), source(frame.origins)) for frame in frames], notes


def _chosen(texts: list[str], names: list[str], plain: list[str]) -> list[str]:
    """Return the columns that the formulas use, once it is certain that they run no code."""
    used = formulas.used_columns(texts, names, plain)
    for text in texts:
        formulas.check_safe(text, names)
    return used


def _fitted(frame: Frame, arguments: Namespace, options: dict[str, Any]) -> FitResult:
    name = frame.origins[0].group
    try:
        return fit_regression(
            arguments.formula, frame.columns, arguments.scale_formula, name=name, **options
        )
    except (TypeError, ValueError) as error:
        return FailedFit(name=name or frame.origins[0].column, method="ml", error=str(error))
