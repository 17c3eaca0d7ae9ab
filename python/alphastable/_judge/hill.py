"""Hill's (1975) estimate of a tail index."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import checks, samples, times
from alphastable._base.arrays import private_copy
from alphastable._base.types import Array, ArrayLike
from alphastable._base.value import Value
from alphastable._report.picture import HillCurve
from alphastable._report.plot import plot_hill
from alphastable._report.summary import Report, html, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Where the values of each tail lie.
_SIDES = {"upper": "above", "lower": "below", "both": "other than"}
# With one value, the estimate has no mean.
_LEAST_K = 2
# By default, k is at most one in so many of the values on the tail's side of zero.
_SHARE = 4
# The plot has about one value of k for each pixel.
_PLOTTED = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailIndex(Value):
    """The outcome of `tail_index`.

    Attributes:
        tail: "upper", "lower" or "both".
        k: The number of extreme values behind the estimate.
        nobs: The number of all values.
        name: That of the series, if it has one.

    Examples:
        >>> index = tail_index(Stable(1.2).rvs(10_000, rng=0), "both")
        >>> index.k, abs(index.estimate - 1.2) < 2 * index.stderr
        (200, True)
        >>> figure = index.plot()
    """

    tail: str
    k: int
    nobs: int
    name: str | None
    # How far from zero each value on the tail's side lies, the farthest first.
    _sizes: Array

    def __post_init__(self) -> None:
        sizes = private_copy(self._sizes)
        object.__setattr__(self, "_sizes", sizes)
        if self.k >= len(sizes):
            raise ValueError(
                f"k must be less than the number of values {_SIDES[self.tail]} zero, "
                f"{len(sizes)}, got {self.k}"
            )
        if math.isinf(self.estimate):
            raise ValueError(
                f"the {self.k + 1} most extreme values are all equal, as where data are capped, "
                "so they have no tail index"
            )

    @property
    def estimate(self) -> float:
        """The power at which the tail's probability falls."""
        return float(_estimates(self._sizes[: self.k + 1])[-1])

    @property
    def stderr(self) -> float:
        """Its standard error, for independent values whose tail is already a power."""
        return self.estimate / math.sqrt(self.k)

    def summary(self) -> str:
        """The estimate with its 95% interval, and the values that it rests on."""
        return text(self._report())

    def plot(self, ax: Any = None) -> Figure:
        """Hill's plot, of the estimate against k. It needs Matplotlib.

        A power tail shows as a level stretch. If there is none, no estimate can be trusted.

        Args:
            ax: Matplotlib axes to draw in. By default, a new figure.
        """
        return plot_hill(self._curve(), ax)

    def _curve(self) -> HillCurve:
        # The values nearest to zero say nothing of the tail.
        most = max(self.k, len(self._sizes) // 2)
        spread = np.geomspace(_LEAST_K, most, _PLOTTED).round().astype(int)
        counts = np.union1d(spread, self.k)
        estimates = _estimates(self._sizes[: most + 1])[counts - 1]
        ends = _interval(estimates, counts)
        return HillCurve(self._title(), self.name, self.nobs, self.k, counts, estimates, ends)

    def _title(self) -> str:
        tails = "both tails" if self.tail == "both" else f"the {self.tail} tail"
        return f"Hill's estimate of the index of {tails}"

    def _report(self) -> Report:
        low, high = _interval(self.estimate, self.k)
        row = "index", f"{self.estimate:.3f}", f"{self.stderr:.3f}", f"[{low:.3f}, {high:.3f}]"
        edge = self._sizes[self.k]
        beyond = {
            "upper": f"above {edge:.6g}",
            "lower": f"below {-edge:.6g}",
            "both": f"farther than {edge:.6g} from zero",
        }
        facts = [f"k = {self.k} of {self.nobs} values: those {beyond[self.tail]}"]
        title = self._title() if self.name is None else f"{self.name}: {self._title()}"
        return Report(title, [row], facts, [])

    def _repr_html_(self) -> str:
        return html(self._report())

    def __repr__(self) -> str:
        return (
            f"<TailIndex: {self.estimate:.3f} with standard error {self.stderr:.3f}, "
            f"tail={self.tail!r}, k={self.k}>"
        )

    def _state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {"_" * (name == "sizes") + name: value for name, value in fields.items()}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        sizes = checks.array("sizes", document["sizes"], checks.POSITIVE)
        if sizes.ndim != 1 or np.any(sizes[1:] > sizes[:-1]):
            raise ValueError("sizes must be a list of numbers that never rise")
        if (name := document["name"]) is not None:
            checks.instance("name", name, str)
        return cls(
            tail=checks.choice("tail", document["tail"], [*_SIDES]),
            k=checks.count("k", document["k"], least=_LEAST_K),
            nobs=checks.count("nobs", document["nobs"], least=len(sizes), most=math.inf),
            name=name,
            _sizes=sizes,
        )


def tail_index(
    y: ArrayLike, tail: str = "upper", k: int | None = None, *, nan_policy: str = "raise"
) -> TailIndex:
    """Hill's estimate of the power at which a tail falls. It assumes no stable law.

    It is 1 over the mean of log(x / u), where x are the k most extreme values and u is the next.
    Values are measured from zero, as suits returns and losses: from others, subtract their median.

    A stable tail has the index alpha, but near alpha = 2 only far beyond any sample. There the
    estimate is too high, so one above 2 does not by itself rule out a stable law.

    Args:
        y: One series.
        tail: "upper" for the largest values, "lower" for the most negative, or "both" for the
            largest in size.
        k: How many values count as the tail. The default is twice the square root of the number of
            all values, but at most a quarter of those on the tail's side of zero, rounded down.
            A smaller k has less bias and more noise; `plot()` shows them all.
        nan_policy: "raise" refuses missing values, and "omit" leaves them out.

    Examples:
        >>> index = tail_index(Stable(0.8, 1).rvs(100_000, rng=0))
        >>> round(index.estimate, 1), index.k
        (0.8, 632)
    """
    tail = checks.choice("tail", tail, [*_SIDES])
    y = times.labelled(y)[0]
    values = private_copy(samples.one_series(y))
    samples.require_usable(
        "y", values, checks.choice("nan_policy", nan_policy, samples.NAN_POLICIES)
    )
    values = values[~np.isnan(values)]
    sizes = np.abs(values) if tail == "both" else values if tail == "upper" else -values
    sizes = np.sort(sizes[sizes > 0])[::-1]
    if k is None and (k := min(math.isqrt(4 * len(values)), len(sizes) // _SHARE)) < _LEAST_K:
        advice = "; if its centre is not zero, subtract its median" * (2 * len(sizes) < len(values))
        raise ValueError(
            f"tail={tail!r} needs at least {_SHARE * _LEAST_K} values {_SIDES[tail]} zero, "
            f"but y has {len(sizes)}{advice}"
        )
    k = checks.count("k", k, least=_LEAST_K)
    return TailIndex(tail=tail, k=k, nobs=len(values), name=samples.name_of(y, None), _sizes=sizes)


def _estimates(sizes: Array) -> Array:
    """The estimate for each k from 1, of sizes that never rise. It is infinite where they tie."""
    counts = np.arange(1, len(sizes))
    # Summed by parts, every term is positive, and ties give exactly zero.
    gaps = -np.diff(np.log(sizes))
    with np.errstate(divide="ignore"):
        return counts / np.abs(np.cumsum(counts * gaps))


def _interval(estimate: Any, k: Any) -> Array:
    """The ends at 95%. In a power tail, k * index / estimate has the gamma law of shape k."""
    from scipy.special import gammaincinv

    return np.array([estimate * gammaincinv(k, level) / k for level in (0.025, 0.975)])
