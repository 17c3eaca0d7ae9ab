"""Figures that compare a fitted law with its data. Matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from alphastable._report.picture import Course, Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_WIDTH = 10.0  # inches
_ROW_HEIGHT = 3.9
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def plot_fit(picture: Picture) -> Figure:
    """Return a pyplot figure of any fit, ready for `savefig` or `pyplot.show`."""
    _require_matplotlib()
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(_WIDTH, _height(picture)), layout="constrained")
    _draw(figure, picture)
    return figure


def plot_course(estimates: Course) -> Figure:
    """Return a pyplot figure of estimates over time."""
    _require_matplotlib()
    from matplotlib import pyplot

    from alphastable._report.plot import course

    figure = pyplot.figure(figsize=(_WIDTH, 2 * _ROW_HEIGHT), layout="constrained")
    course.draw(figure, estimates)
    return figure


def check_destination(path: str) -> None:
    """Refuse, before any work is done, what `save_plots` could not write."""
    _require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no such folder")


def save_plots(pictures: Sequence[Picture], path: str) -> None:
    """Save the plots one below the other. This needs no display."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, sum(map(_height, pictures))), layout="constrained")
    parts = figure.subfigures(len(pictures), squeeze=False)
    for part, picture in zip(parts.flat, pictures, strict=True):
        _draw(part, picture)
    figure.savefig(path)


def save_courses(courses: Sequence[Course], path: str) -> None:
    """Save figures of estimates over time, one below the other. This needs no display."""
    from matplotlib.figure import Figure

    from alphastable._report.plot.course import draw

    figure = Figure(figsize=(_WIDTH, 2 * _ROW_HEIGHT * len(courses)), layout="constrained")
    for i, part in enumerate(figure.subfigures(len(courses), squeeze=False).flat):
        draw(part, courses[i])
    figure.savefig(path)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'plots need Matplotlib: pip install matplotlib, or pip install ".[plot]" in a clone'
        ) from error


def _is_univariate(picture: Picture) -> bool:
    return picture.data.size == len(picture.data)


def _height(picture: Picture) -> float:
    return _ROW_HEIGHT * (2 if _is_univariate(picture) else 1.25)


def _draw(figure: Figure | SubFigure, picture: Picture) -> None:
    from alphastable._report.plot import multivariate, univariate
    from alphastable._report.plot.style import shortened

    title = f"{shortened(picture.name)}: {picture.title}" if picture.name else picture.title
    figure.suptitle(title, parse_math=False)
    # Distances between outliers can overflow; the panels pin an infinite one to their edge.
    with np.errstate(over="ignore", under="ignore"):
        (univariate if _is_univariate(picture) else multivariate).draw(figure, picture)
