"""Figures that compare a fitted law with its data. Matplotlib is imported on first use."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from alphastable._base import checks
from alphastable._report.picture import Course, HillCurve, Picture, Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def plot_fit(picture: Picture, ax: Any = None, columns: Any = None) -> Figure:
    """Draw any fit in the axes `ax`, or in a new pyplot figure, and return the figure."""
    _require_matplotlib()
    from alphastable._report.plot import pages

    if columns is not None:
        picture = picture._replace(shown=_positions(picture, columns))
    return pages.show(pages.of_fit(picture), ax)


def plot_course(estimates: Course, ax: Any = None) -> Figure:
    """Draw estimates over time, likewise."""
    _require_matplotlib()
    from alphastable._report.plot import pages

    return pages.show(pages.of_course(estimates), ax)


def plot_hill(curve: HillCurve, ax: Any = None) -> Figure:
    """Draw Hill's plot, likewise."""
    _require_matplotlib()
    from alphastable._report.plot import hill, pages

    return pages.show(hill.page(curve), ax)


def plot_tracks(backtest: Tracks, ax: Any = None) -> Figure:
    """Draw a backtest, likewise."""
    _require_matplotlib()
    from alphastable._report.plot import pages, tracks

    return pages.show(tracks.page(backtest), ax)


def check_destination(path: str) -> None:
    """Refuse, before any work is done, what `save_plots` could not write."""
    _require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no such folder")


def save_plots(pictures: Sequence[Picture], path: str) -> None:
    """Save the plots one below the other. This needs no display."""
    from alphastable._report.plot import pages

    pages.save(list(map(pages.of_fit, pictures)), path)


def save_courses(courses: Sequence[Course], path: str) -> None:
    """Save figures of estimates over time, one below the other. This needs no display."""
    from alphastable._report.plot import pages

    pages.save(list(map(pages.of_course, courses)), path)


def save_tracks(backtests: Sequence[Tracks], path: str) -> None:
    """Save figures of backtests, one below the other. This needs no display."""
    from alphastable._report.plot import pages, tracks

    pages.save(list(map(tracks.page, backtests)), path)


def _positions(picture: Picture, columns: Any) -> tuple[int, ...]:
    """Return the positions of one or two columns, which are given by name or by position."""
    if picture.data.ndim < 2:
        raise ValueError(f"columns needs a multivariate fit, got this one: {picture.title}")
    chosen, d = np.atleast_1d(np.asarray(columns, dtype=object)), picture.data.shape[1]
    if picture.columns is None and any(isinstance(column, str) for column in chosen.flat):
        raise ValueError(f"columns must be positions, as the data have no names, got {columns!r}")
    chosen = checks.coordinates("columns", columns, picture.columns)
    valid = chosen.shape in ((1,), (2,)) and chosen.dtype.kind in "iu"
    if not valid or np.any((chosen < -d) | (chosen >= d)) or len({*(chosen % d)}) < chosen.size:
        raise ValueError(
            f"columns must be one or two different columns of {d}, by name or by position, "
            f"got {reprlib.repr(columns)}"
        )
    return tuple((chosen % d).tolist())


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'plots need Matplotlib: pip install matplotlib, or pip install ".[plot]" in a clone'
        ) from error
