"""`alphastable fit --window`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable import RollingFits
from alphastable._base import times, windows
from alphastable._base.types import AnyArray, Array
from alphastable._cli import output
from alphastable._cli.files import Labels
from alphastable._cli.messages import say_each
from alphastable._cli.output import Entry, Source
from alphastable._fit.many.columns import Troubles
from alphastable._fit.many.rolling import fit_spans
from alphastable._report.plot import save_courses


class Windows(NamedTuple):
    """The fits of one series' windows, and the labels of the values that they run over."""

    name: str
    fits: RollingFits
    spans: AnyArray
    labels: Labels
    source: Source

    def entries(self, which: Iterable[int] | None = None) -> Iterator[Entry]:
        """Yield each window's result, with the times of its first and last values."""
        texts = self.labels.texts
        for i in range(len(self.fits)) if which is None else which:
            start, end = self.spans[i]
            yield Entry(self.fits[i], self.source._replace(first=texts[start], last=texts[end - 1]))

    def troubled(self) -> Iterator[Entry]:
        """Yield only those with an error or a doubt, which spares building the others."""
        return self.entries(Troubles.of(self.fits._results).positions())


def fit_windows(
    name: str,
    values: Array,
    labels: Labels,
    source: Source,
    size: int | windows.Duration,
    step: int | windows.Duration = 1,
    **options: Any,
) -> Windows:
    """Fit each window of `size`, in values or in time, once the missing ones are left out."""
    present = np.flatnonzero(~np.isnan(values))
    if isinstance(size, int) and size > len(present):
        raise ValueError(f"--window is {size}, but there are only {len(present)} values")
    labels = Labels(labels.places[present], [labels.texts[i] for i in present])
    stamps = None
    for flag, span in (("--window", size), ("--step", step)):
        if isinstance(span, windows.Duration):
            if labels.places.dtype.kind != "M":
                raise ValueError(
                    f"{flag} {span} needs a column of dates; or give a number of values"
                )
            stamps = times.in_order("the series", labels.places)
    spans = windows.spans(len(present), size, step, stamps, "the series")
    fits = RollingFits(fit_spans(values[present], spans, name=name, **options))
    return Windows(name, fits, spans, labels, source)


def print_text(series: Sequence[Windows], whole: Source) -> None:
    """Print one table with a row for each window."""
    rows = [
        ({"name": own.name} if len(series) > 1 else {})
        | {"end": source.last, **output.figures(result)}
        for own in series
        for result, source in own.entries()
    ]
    titles = (fit._title() for own in series for fit in own.fits if fit.error is None)
    print(f"{next(titles)}, in rolling windows\n{whole}\n")
    output.print_table(rows)
    # Those of every window would take longer than the fits.
    for own in series:
        say_each("note", f"the last window of {own.name!r}", own.fits[-1].notes)


def save_plot(series: Sequence[Windows], path: str) -> None:
    """Save what `RollingFits.plot` draws for each series, on the file's own times."""
    save_courses(
        [w.fits._course()._replace(times=w.labels.places[w.spans[:, 1] - 1]) for w in series], path
    )
