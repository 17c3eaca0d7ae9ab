"""A time series within the quantiles that earlier values gave it, and its residuals' fit."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from alphastable._base.types import AnyArray, Array
from alphastable._report.picture import History, Picture
from alphastable._report.plot import style, univariate
from alphastable._report.plot.course import time_axis
from alphastable._report.plot.panels import Sheet

# The share of each law beyond either side of the band.
_TAIL = 0.01
# More times than this only overprint each other, and make a PDF slow.
_MAX_SHOWN = 20_000
# A value this many times as far out as the usual band would flatten the rest.
_FAR = 20.0
# Matplotlib's ticks overflow on an axis that ends near the largest float.
_LIMIT = 1e100


def sheet(picture: Picture, history: History) -> Sheet:
    """Return a wide panel of the series, and the four panels of its standardised residuals."""
    panels = [partial(_series, picture=picture, history=history)]
    others = univariate.sheet(history.standardised).panels
    return Sheet([*panels, *others], {"mosaic": "aa;bc;de"}, 2.7 * style.ROW_HEIGHT)


def _series(axes: Axes, picture: Picture, history: History) -> None:
    times, meaning = time_axis(history.times), "time"
    if times is None:
        times, meaning = np.arange(len(picture.data)), "position"
    y, low, high = (
        own.clip(-_LIMIT, _LIMIT)
        for own in (picture.data, *picture.law.ppf([[_TAIL], [1 - _TAIL]]))
    )
    beyond, shown = (y < low) | (y > high), _thinned(y)
    band = f"{_TAIL:.0%} to {1 - _TAIL:.0%}, given earlier values"
    axes.plot(times[shown], y[shown], color=style.CLOUD, linewidth=0.5, label="data")
    for edge, label in ((low, band), (high, None)):
        axes.plot(times[shown], edge[shown], color=style.LAW, linewidth=0.7, label=label)
    marked, share = shown[beyond[shown]], f"beyond those: {beyond.mean():.1%}"
    axes.plot(times[marked], y[marked], color="k", label=share, **style.POINTS)
    centre = np.median(y)
    usual = max(np.median(high - low), np.median(np.abs(y - centre)))
    if np.abs(y - centre).max() > _FAR * usual > _FAR * abs(centre):
        linear = 10 ** np.floor(np.log10(usual))
        axes.set_yscale("symlog", linthresh=linear)
        axes.set_yticks([x for x in axes.get_yticks() if x == 0 or abs(x) > 0.5 * linear])
    axes.margins(x=0.01, y=0.15)
    style.label(
        axes, "The series and its quantiles", meaning, picture.quantity or picture.name or "value"
    )
    style.legend(axes, "upper left", 3)


def _thinned(y: Array) -> AnyArray:
    """Return the positions of the least and the greatest value in each of many short stretches."""
    if len(y) <= _MAX_SHOWN:
        return np.arange(len(y))
    length = -(-2 * len(y) // _MAX_SHOWN)
    stretches = np.pad(y, (0, -len(y) % length), mode="edge").reshape(-1, length)
    firsts = np.arange(0, len(y), length)
    return np.union1d(firsts + stretches.argmin(axis=1), firsts + stretches.argmax(axis=1))
