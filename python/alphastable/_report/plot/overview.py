"""Many fits at a glance: a panel for each estimate, with a point for each series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from alphastable._base.types import Array
from alphastable._report.plot import style

# More names than this would overlap.
_MAX_NAMED = 40
_WIDTH, _PANEL_HEIGHT, _NAMES_HEIGHT = 10.0, 1.9, 1.4  # inches

# For each of a figure's values: the position of its series, the value, and its standard error.
Points = tuple[Array, Array, Array]


def overview(title: str, names: Sequence[str], estimates: Mapping[str, Points]) -> Figure:
    """Return a figure whose size does not depend on the number of series."""
    size = _WIDTH, _PANEL_HEIGHT * len(estimates) + _NAMES_HEIGHT
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(f"{title}, \N{PLUS-MINUS SIGN} one standard error", parse_math=False)
    panels = figure.subplots(len(estimates), sharex=True, squeeze=False)[:, 0]
    named = len(names) <= _MAX_NAMED
    look: dict[str, Any] = {**style.POINTS, "markersize": 5 if named else 2.5, "elinewidth": 1}
    for axes, (name, (places, values, errors)) in zip(panels, estimates.items(), strict=True):
        axes.errorbar(places + 1, values, errors, color=style.LAW, ecolor=style.BARS, **look)
        if name == "scale":
            style.spread_out(axes, values)
        meaning = "" if named or axes is not panels[-1] else "row of the table"
        style.label(axes, "", meaning, name)
    if named:
        ticks = np.arange(1, len(names) + 1)
        labels = list(map(style.shortened, names))
        panels[-1].set_xticks(ticks, labels, rotation=45, ha="right", parse_math=False)
    return figure
