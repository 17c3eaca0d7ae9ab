"""The look that all panels share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from alphastable._base.labels import printable
from alphastable._base.types import Array

DATA = "0.35"
CLOUD = "0.55"
BARS = "0.8"
LAW = "C3"
NOTE = "darkred"
# Keeps a label legible on top of the data.
HALO: list[Any] = [withStroke(linewidth=3, foreground="white")]
POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3, "markeredgewidth": 0}
CENSORED: dict[str, Any] = {"linestyle": "", "marker": "D", "color": "C0", "label": "censored"}
LIMIT: dict[str, Any] = {"color": "C0", "linestyle": ":", "linewidth": 1.2}
ROW_HEIGHT = 3.9  # inches

_COMPONENTS = ("C0", "C1", "C2", "C4", "C9", "C5", "C6", "C8")
_MAX_NAME = 44
# Scales that differ by more than this factor are drawn on a log axis.
_WIDE_RANGE = 30


def component_colour(index: int) -> str:
    """Return a colour other than the law's."""
    return _COMPONENTS[index % len(_COMPONENTS)]


def shortened(name: str) -> str:
    """Cut a name to a length that fits in a title."""
    name = printable(name)
    return name if len(name) <= _MAX_NAME else name[: _MAX_NAME - 3] + "..."


def label(axes: Axes, title: str, x: str, y: str) -> None:
    """Name a panel and its axes. A '$' in a column's name is no formula."""
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.set_xlabel(shortened(x), parse_math=False)
    axes.set_ylabel(shortened(y), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def spread_out(axes: Axes, scales: Array) -> None:
    """Take a logarithmic vertical axis if the scales differ widely."""
    if np.nanmax(scales) > _WIDE_RANGE * np.nanmin(scales):
        axes.set_yscale("log")


def legend(axes: Axes, place: Any = "best", columns: int = 1) -> None:
    """Add a small legend."""
    for text in axes.legend(loc=place, ncols=columns, fontsize="small", framealpha=0.7).get_texts():
        text.set_parse_math(False)


def outside(count: float) -> str:
    """Return the end of a title that owns up to the points which a panel leaves out."""
    return f" ({count:.6g} outside the view)" if count else ""
