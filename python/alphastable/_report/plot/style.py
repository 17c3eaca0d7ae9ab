"""The look that all panels share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from alphastable._base.labels import printable

DATA = "0.35"
CLOUD = "0.55"
BARS = "0.8"
LAW = "C3"
# Keeps a label legible on top of the data.
HALO: list[Any] = [withStroke(linewidth=3, foreground="white")]
POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3, "markeredgewidth": 0}

_COMPONENTS = ("C0", "C1", "C2", "C4", "C9", "C5", "C6", "C8")
_MAX_NAME = 44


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


def legend(axes: Axes, place: Any = "best") -> None:
    """Add a small legend."""
    for text in axes.legend(loc=place, fontsize="small", framealpha=0.7).get_texts():
        text.set_parse_math(False)


def outside(count: float) -> str:
    """Return the end of a title that owns up to the points which a panel leaves out."""
    return f" ({count:.6g} outside the view)" if count else ""
