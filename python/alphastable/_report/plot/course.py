"""Estimates over time, a panel for each, in a band of their intervals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

from alphastable._report.picture import Course
from alphastable._report.plot import style


def draw(figure: Figure | SubFigure, course: Course) -> None:
    """Fill `figure` with the panels."""
    title = f"{style.shortened(course.name)}: {course.title}" if course.name else course.title
    figure.suptitle(title, parse_math=False)
    times, meaning = _axis(course.times)
    panels = figure.subplots(len(course.estimates), sharex=True)
    look: dict[str, Any] = {"linewidth": 0.9, "marker": "o" if len(times) < 50 else ""}
    for j, (axes, (name, values)) in enumerate(zip(panels, course.estimates.items(), strict=True)):
        lower, upper = course.ends[:, :, j].T
        band: dict[str, Any] = {"color": style.BARS, "linewidth": 0, "label": "95% interval"}
        axes.fill_between(times[course.chosen], lower, upper, **band)
        axes.plot(times, values, color=style.LAW, markersize=3, label="estimate", **look)
        axes.margins(x=0.01)
        style.label(axes, "", meaning if axes is panels[-1] else "", name)
    style.legend(panels[0], "lower left")


def _axis(labels: Any) -> tuple[Any, str]:
    """Return dates or numbers as they are, and positions for any other labels."""
    if hasattr(labels[0], "to_timestamp"):
        labels = [period.to_timestamp() for period in labels]
    times = np.asarray(labels)
    if times.ndim == 1 and (times.dtype.kind in "iufM" or hasattr(times[0], "toordinal")):
        return times, "end of the window"
    return np.arange(len(labels)), "number of the window"
