"""`alphastable fit --window`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable import RollingFits, fit_rolling
from alphastable._base.types import Array
from alphastable._cli import output
from alphastable._cli.files import Labels
from alphastable._cli.output import Entry, Source
from alphastable._fit.many.fits import Columns
from alphastable._report.plot import save_courses


class Windows(NamedTuple):
    """The fits of one series' windows, and the labels of the values that they run over."""

    name: str
    fits: RollingFits
    labels: Labels
    source: Source

    def entries(self, which: Iterable[int] | None = None) -> Iterator[Entry]:
        """Yield each window's result, with the times of its first and last values."""
        texts, count = self.labels.texts, len(self.fits)
        for i in range(count) if which is None else which:
            yield Entry(self.fits[i], self.source._replace(first=texts[i], last=texts[i - count]))

    def troubled(self) -> Iterator[Entry]:
        """Yield only those with an error or a doubt, which spares building the others."""
        columns = Columns.of(self.fits._results)
        return self.entries(
            sorted({*np.flatnonzero(~columns.converged()).tolist(), *columns.doubts})
        )


def fit_windows(
    name: str, values: Array, labels: Labels, source: Source, size: int, **options: Any
) -> Windows:
    """Fit each run of `size` values, once the missing ones are left out."""
    present = np.flatnonzero(~np.isnan(values))
    if size > len(present):
        raise ValueError(f"--window is {size}, but there are only {len(present)} values")
    labels = Labels(labels.places[present], [labels.texts[i] for i in present])
    return Windows(name, fit_rolling(values[present], size, name=name, **options), labels, source)


def print_text(series: Sequence[Windows], whole: Source) -> None:
    """Print one table with a row for each window."""
    rows = [
        ({"name": windows.name} if len(series) > 1 else {})
        | {"end": source.last, **output.figures(result)}
        for windows in series
        for result, source in windows.entries()
    ]
    titles = (fit._title() for windows in series for fit in windows.fits if fit.error is None)
    print(f"{next(titles)}, in rolling windows\n{whole}\n")
    output.print_table(rows)


def save_plot(series: Sequence[Windows], path: str) -> None:
    """Save what `RollingFits.plot` draws for each series, on the file's own times."""
    save_courses(
        [w.fits._course()._replace(times=w.labels.places[-len(w.fits) :]) for w in series], path
    )
