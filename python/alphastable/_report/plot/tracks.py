"""A backtest: each model's quantiles and hits, and how hits or log scores add up over time."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alphastable._report.picture import Track, Tracks
from alphastable._report.plot import caption, style
from alphastable._report.plot.course import time_axis
from alphastable._report.plot.pages import Page
from alphastable._report.plot.panels import Sheet

# A value this many times farther from the median than the usual quantile would flatten the rest.
_FAR = 12
# Up to this many values are drawn one by one, and more as a line.
_FEW = 100


def page(tracks: Tracks) -> Page:
    times = time_axis(tracks.times)
    times = np.arange(len(tracks.y)) if times is None else times
    last = _hit_count if len(tracks.models) == 1 else _scores
    panels = [partial(_values, tracks=tracks, times=times, track=x) for x in tracks.models]
    panels.append(partial(last, tracks=tracks, times=times))
    height = max(len(panels) / 2 + 0.2, 1.6) * style.ROW_HEIGHT
    sheet = Sheet([*panels], {"nrows": len(panels), "sharex": True}, height)
    return Page(caption.heading(tracks.name, tracks.title), [[tracks.extent]], sheet)


def _values(axes: Axes, tracks: Tracks, times: Any, track: Track) -> None:
    low, high = _view(tracks)
    y = np.clip(tracks.y, low, high)
    look: dict[str, Any] = style.POINTS if len(y) <= _FEW else {"linewidth": 0.5}
    axes.plot(times, y, color=style.CLOUD, label="value", **look)
    axes.plot(times, track.quantiles, color="C0", linewidth=1, label="forecast quantile")
    marks: dict[str, Any] = style.POINTS | {"markersize": 4, "clip_on": False, "in_layout": False}
    axes.plot(times[track.hits], y[track.hits], color=style.LAW, label="hit", **marks)
    if span := high - low:
        # The legend goes above the values.
        axes.set_ylim(low - 0.03 * span, high + 0.15 * span)
    axes.margins(x=0.01)
    title = "" if track.model is None else f"{style.shortened(track.model)}, "
    title += track.verdict + style.outside(np.sum(y != tracks.y))
    style.label(axes, title, "", tracks.quantity or tracks.name or "value")
    if track is tracks.models[0]:
        style.legend(axes, "upper left", columns=3)


def _view(tracks: Tracks) -> tuple[float, float]:
    """Return limits for all models alike, with the values and nearly all quantiles."""
    centre = np.median(tracks.y)
    quantiles = np.concatenate([track.quantiles for track in tracks.models])
    quantiles = np.where(np.isfinite(quantiles), quantiles, centre)
    shown = np.concatenate([tracks.y, np.quantile(quantiles, [0.002, 0.998])])
    usual = np.median(np.abs(quantiles - centre))
    reach = _FAR * max(usual, np.quantile(np.abs(tracks.y - centre), 0.9)) or np.inf
    return max(shown.min(), centre - reach), min(shown.max(), centre + reach)


def _hit_count(axes: Axes, tracks: Tracks, times: Any) -> None:
    from scipy.stats import binom

    seen = np.arange(1, len(times) + 1)
    band: dict[str, Any] = {"color": style.BARS, "linewidth": 0, "step": "post"}
    ends = binom.interval(0.95, seen, tracks.q)
    axes.fill_between(times, *ends, label="95% of right forecasts, at each time", **band)
    axes.plot(times, seen * tracks.q, color="C0", linewidth=1, label="expected")
    axes.step(times, tracks.models[0].hits.cumsum(), where="post", color=style.LAW, label="hits")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    style.label(axes, "", "", "hits so far")
    style.legend(axes, "upper left")


def _scores(axes: Axes, tracks: Tracks, times: Any) -> None:
    best, *others = tracks.models
    axes.axhline(0, color=style.DATA, linewidth=0.8)
    for position, track in enumerate(others):
        with np.errstate(invalid="ignore"):
            gaps = np.cumsum(track.scores - best.scores)
        # The legend would skip a name that begins with an underscore.
        name = " " + style.shortened(track.model or "")
        axes.plot(times, gaps, color=style.component_colour(position), linewidth=1, label=name)
    title = f"Log score so far, less that of {style.shortened(best.model or '')}"
    style.label(axes, title, "", "difference")
    style.legend(axes, "lower left", columns=min(len(others), 4))
