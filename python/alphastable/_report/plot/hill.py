"""Hill's plot: the estimate of a tail index against the number of values that it rests on."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from alphastable._report.picture import HillCurve
from alphastable._report.plot import caption, style
from alphastable._report.plot.pages import Page
from alphastable._report.plot.panels import Sheet


def page(curve: HillCurve) -> Page:
    sheet = Sheet([partial(_estimates, curve=curve)], {}, 1.2 * style.ROW_HEIGHT)
    return Page(caption.heading(curve.name, curve.title), [[f"n = {curve.nobs}"]], sheet)


def _estimates(axes: Axes, curve: HillCurve) -> None:
    counts, estimates = curve.counts, curve.estimates
    chosen = estimates[np.searchsorted(counts, curve.k)]
    axes.set_xscale("log")
    axes.fill_between(counts, *curve.ends, color=style.BARS, linewidth=0, label="95% interval")
    axes.plot(counts, estimates, color=style.DATA, linewidth=1, label="estimate")
    axes.plot(curve.k, chosen, "o", color=style.LAW, label=f"{chosen:.2f} at k = {curve.k}")
    axes.axhline(2, label="2: above it, the variance is finite", **style.LIMIT)
    # The first few estimates are wild, and would flatten the rest.
    axes.set_ylim(0, max(2 * chosen, 2.2))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.margins(x=0.01)
    style.label(axes, "", "k, the number of extreme values", "tail index")
    style.legend(axes, "lower center", columns=2)
