"""Estimates over time, a panel for each, in a band of their intervals."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alphastable._report.picture import Course
from alphastable._report.plot import style
from alphastable._report.plot.panels import Sheet


def sheet(course: Course) -> Sheet:
    """Return a panel for each estimate."""
    count = len(course.estimates)
    return Sheet(
        [partial(_estimate, course=course, position=j) for j in range(count)],
        {"nrows": count, "sharex": True},
        max(count, 4) / 2 * style.ROW_HEIGHT,
    )


def _estimate(axes: Axes, course: Course, position: int) -> None:
    times, meaning = time_axis(course.times), "end of the window"
    if times is None:
        times, meaning = np.arange(len(course.times)), "number of the window"
    name, values = [*course.estimates.items()][position]
    lower, upper = course.ends[:, :, position].T
    band: dict[str, Any] = {"color": style.BARS, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(times[course.chosen], lower, upper, **band)
    look: dict[str, Any] = {"linewidth": 0.9, "marker": "o" if len(times) < 50 else ""}
    size = 3.0 if len(times) < 500 else 1.5
    if name == "beta" and not np.isnan(lower).all():
        # Near alpha = 2 it leaps from bound to bound, and at 2 it has no meaning.
        look = {**style.POINTS, "markevery": course.estimates["alpha"] < 2}
    axes.plot(times, values, color=style.LAW, label="estimate", **{**look, "markersize": size})
    if name == "scale":
        style.spread_out(axes, values)
    axes.margins(x=0.01)
    has_ticks = axes.xaxis.get_major_ticks()[0].label1.get_visible()
    style.label(axes, "", meaning if has_ticks else "", name)
    if position == 0:
        style.legend(axes, "lower left", columns=2)


def time_axis(labels: Any) -> Any:
    """Return dates or numbers as they are, and None for any other labels."""
    if labels is None:
        return None
    if hasattr(labels[0], "to_timestamp"):
        labels = [period.to_timestamp() for period in labels]
    times = np.asarray(labels)
    is_time = times.ndim == 1 and (times.dtype.kind in "iufM" or hasattr(times[0], "toordinal"))
    return times if is_time else None
