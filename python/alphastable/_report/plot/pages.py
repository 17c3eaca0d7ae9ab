"""Setting panels and their caption in a figure: a new one, the user's, or a file."""

import reprlib
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from alphastable._report.picture import Course, Picture
from alphastable._report.plot import (
    caption,
    course,
    history,
    multivariate,
    residuals,
    style,
    univariate,
)
from alphastable._report.plot.caption import Caption
from alphastable._report.plot.panels import Sheet

_WIDTH = 10.0  # inches
_CHARACTERS_PER_INCH = 11
# Of a line of notes.
_NOTE_CHARACTERS, _NOTE_HEIGHT = 125, 0.17


class Page(NamedTuple):
    heading: str
    caption: Caption
    sheet: Sheet
    notes: tuple[str, ...] = ()

    def footer(self) -> list[str]:
        return [line for note in self.notes for line in textwrap.wrap(note, _NOTE_CHARACTERS)]

    def height(self) -> float:
        return self.sheet.height + _NOTE_HEIGHT * len(self.footer())


def of_fit(picture: Picture) -> Page:
    is_joint = picture.data.size > len(picture.data) and len(picture.shown) > 1
    if picture.residuals is not None:
        sheet = residuals.sheet(picture.residuals)
    elif picture.history is not None:
        sheet = history.sheet(picture, picture.history)
    else:
        sheet = (multivariate if is_joint else univariate).sheet(picture)
    heading = caption.heading(picture.name, picture.title)
    return Page(heading, caption.of_fit(picture), sheet, picture.notes)


def of_course(estimates: Course) -> Page:
    heading = caption.heading(estimates.name, estimates.title)
    return Page(heading, caption.of_course(estimates), course.sheet(estimates))


def show(page: Page, ax: Any) -> Figure:
    """Draw the page in a new pyplot figure, or its first panels in the axes `ax`."""
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(_WIDTH, page.height()), layout="constrained")
        _fill(figure, page)
        return figure
    places = _places(ax, len(page.sheet.panels))
    _draw(page.sheet, places)
    # The figure is the user's, so the caption goes over the first panel.
    first = next(axes for axes in places if axes is not None)
    inches = first.bbox.width / first.figure.dpi
    width = max(int(1.2 * _CHARACTERS_PER_INCH * inches), 1)
    gists = [[line] for note in page.notes for line in textwrap.wrap(_gist(note), width)]
    text = caption.wrapped([*page.caption, *gists], width)
    first.set_title(f"{text}\n{first.get_title()}".rstrip(), fontsize="medium", parse_math=False)
    root: Any = first.figure
    while isinstance(root, SubFigure):
        root = root.figure
    return root  # type: ignore[no-any-return]


def save(pages: Sequence[Page], path: str) -> None:
    heights = [page.height() for page in pages]
    figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(pages), squeeze=False, height_ratios=heights)
    for part, page in zip(parts.flat, pages, strict=True):
        _fill(part, page)
    figure.savefig(path)


def _fill(figure: Figure | SubFigure, page: Page) -> None:
    text = caption.wrapped(page.caption, int(_CHARACTERS_PER_INCH * _WIDTH))
    figure.suptitle(f"{page.heading}\n{text}", parse_math=False)
    if page.notes:
        look: dict[str, Any] = {"fontsize": "medium", "color": style.NOTE, "parse_math": False}
        figure.supxlabel("\n".join(page.footer()), x=0.01, ha="left", **look)
    if "mosaic" in (grid := page.sheet.grid):
        _draw(page.sheet, [*figure.subplot_mosaic(**grid).values()])
    else:
        _draw(page.sheet, figure.subplots(squeeze=False, **grid).ravel().tolist())


def _gist(note: str) -> str:
    """Return a note up to its colon, and a warning whole."""
    return note if note.startswith("Warning") else note.partition(":")[0]


def _draw(sheet: Sheet, places: Sequence[Axes | None]) -> None:
    # Distances between outliers can overflow; the panels pin an infinite one to their edge.
    with np.errstate(over="ignore", under="ignore"):
        for panel, axes in zip(sheet.panels, places, strict=False):
            if axes is not None:
                panel(axes)


def _places(ax: Any, count: int) -> list[Axes | None]:
    places: list[Axes | None] = np.asarray(ax, dtype=object).ravel().tolist()
    given = [axes for axes in places if axes is not None]
    if not given or not all(isinstance(axes, Axes) for axes in given):
        raise TypeError(f"ax must be Matplotlib axes, or a list of them, got {reprlib.repr(ax)}")
    if len(places) > count:
        raise ValueError(f"ax must hold at most {count} axes, one to a panel, got {len(places)}")
    return places
