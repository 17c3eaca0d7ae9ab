"""Figures that compare a fitted law with its data. Matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from alphastable._result import FitResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_WIDTH = 10.0  # inches
_ROW_HEIGHT = 3.9
# A taller stack of plots takes minutes to lay out, and nobody scrolls through it.
_MAX_STACKED = 40
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def plot_result(result: FitResult) -> Figure:
    """Return a pyplot figure of any result, ready for `savefig` or `pyplot.show`."""
    _require_matplotlib()
    if result.error is not None:
        raise ValueError(f"there is no fit to plot: {result.error}")
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(_WIDTH, _height(result)), layout="constrained")
    _draw(figure, result)
    return figure


def check_destination(path: str) -> None:
    """Refuse, before any work is done, what `save_plots` could not write."""
    _require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no such folder")


def save_plots(results: Sequence[FitResult], path: str) -> None:
    """Save the results' plots one below the other. This needs no display."""
    from matplotlib.figure import Figure

    if len(results) > _MAX_STACKED:
        raise ValueError(f"a plot holds at most {_MAX_STACKED} fits; choose some with --column")
    figure = Figure(figsize=(_WIDTH, sum(map(_height, results))), layout="constrained")
    parts = figure.subfigures(len(results), squeeze=False)
    for part, result in zip(parts.flat, results, strict=True):
        _draw(part, result)
    figure.savefig(path)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'plots need Matplotlib: pip install matplotlib, or pip install ".[plot]" in a clone'
        ) from error


def _is_univariate(result: FitResult) -> bool:
    return result.data.size == len(result.data)


def _height(result: FitResult) -> float:
    return _ROW_HEIGHT * (2 if _is_univariate(result) else 1.25)


def _draw(figure: Figure | SubFigure, result: FitResult) -> None:
    from alphastable._plot import multivariate, univariate
    from alphastable._plot.style import shortened

    title = f"{shortened(result.name)}: {result._title()}" if result.name else result._title()
    figure.suptitle(title, parse_math=False)
    # Distances between outliers can overflow; the panels pin an infinite one to their edge.
    with np.errstate(over="ignore", under="ignore"):
        (univariate if _is_univariate(result) else multivariate).draw(figure, result)
