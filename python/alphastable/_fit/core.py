"""What crosses the binding: a model and its data go in, and a record of fits comes out."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks
from alphastable._base.arrays import allocate, flat, read_only
from alphastable._base.types import AnyArray, Array

if TYPE_CHECKING:
    from alphastable_rs._native import _Data

# Plain values by name, as _native.pyi lists them.
Model: TypeAlias = dict[str, Any]

# The rule of a value that was neither censored nor rounded.
EXACT = (-np.inf, np.inf, 0.0)
LIKELIHOOD_METHODS = ("ml", "em")
# Newton's method converges quadratically, and EM only linearly.
MAX_ITER = {"ml": 200, "em": 1000}
TOL = 1e-8


def model(
    kind: str,
    method: str = "ml",
    *,
    law: str = "stable",
    param: int = 0,
    pins: Sequence[float | None] = (),
    start: Any = None,
    max_iter: Any = None,
    tol: Any = None,
    **own: Any,
) -> Model:
    """A model, with `max_iter` and `tol` checked. A method that does not iterate takes neither."""
    if method not in MAX_ITER:
        for name, value in (("start", start), ("max_iter", max_iter), ("tol", tol)):
            if value is not None:
                raise ValueError(f"{name} does not apply to method={method!r}, which is direct")
    most = MAX_ITER.get(method, 1) if max_iter is None else checks.count("max_iter", max_iter)
    return {
        "kind": kind,
        "law": law,
        "param": param,
        "method": method,
        "pins": list(pins),
        "start": start,
        "max_iter": most,
        "tol": TOL if tol is None else checks.number("tol", tol, checks.POSITIVE),
        **own,
    }


class Data(NamedTuple):
    """Observations in rows, with whatever else a model knows of each.

    `rules` have a lower limit, an upper limit and a step, at which a value was censored and
    rounded. `bounds` have the interval to which it was truncated. Both may have one row for all.
    `x` holds covariates, or the times of a path. The `weights` of windows may go by place in them.
    """

    y: Array
    weights: Array | None = None
    rules: Array | None = None
    bounds: Array | None = None
    x: Array | None = None
    scale_x: Array | None = None

    def native(self) -> _Data:
        # An array that came over the network need not be aligned.
        return tuple([None if part is None else flat(part) for part in self])  # type: ignore[return-value]

    def rows(self, chosen: Any) -> Data:
        n = len(self.y)
        return Data._make(
            part if part is None or len(part) != n else read_only(part[chosen]) for part in self
        )

    def repeated(self) -> Data:
        """The same with a row for each observation, in place of weights."""
        if self.weights is None:
            return self
        if np.any(self.weights % 1):
            raise ValueError(
                "a simulation needs weights that are whole numbers: it draws the counts"
            )
        allocate((round(self.weights.sum()),))
        rows = np.repeat(np.arange(len(self.y)), self.weights.astype(np.int64))
        return self._replace(weights=None).rows(rows)

    def alike(self, samples: Array) -> Data:
        """Draws for these rows, a sample after another, and recorded as these were."""
        others = Data(self.y, None, None, *self[3:])
        if any(part is not None and len(part) > 1 for part in others[1:]):
            others = others.rows(np.tile(np.arange(len(self.y)), len(samples)))
        if self.rules is None:
            return others._replace(y=samples.reshape(-1, *self.y.shape[1:]))
        draws = samples.flatten()
        rules = allocate((draws.size, 3)) if len(self.rules) > 1 else None
        _native.record_alike(self.native(), draws, None if rules is None else rules.reshape(-1))
        return others._replace(y=draws, rules=self.rules if rules is None else rules)

    @classmethod
    def joined(cls, samples: Sequence[Data]) -> Data:
        """One sample after another."""
        y, weights, rules, bounds, x, scale_x = zip(*samples, strict=True)

        def stacked(parts: Sequence[Any]) -> Array | None:
            return None if parts[0] is None else np.concatenate(parts)

        def limits(parts: Sequence[Any]) -> Array | None:
            first = parts[0]
            is_common = all(part is first or np.array_equal(part, first) for part in parts)
            if is_common and (first is None or len(first) == 1):
                return first  # type: ignore[no-any-return]
            given = (np.array([EXACT]) if part is None else part for part in parts)
            pairs = zip(given, y, strict=True)
            return stacked([np.broadcast_to(own, (len(v), own.shape[1])) for own, v in pairs])

        return cls(
            np.concatenate(y),
            stacked(weights),
            limits(rules),
            limits(bounds),
            stacked(x),
            stacked(scale_x),
        )


def spans_of(lengths: Any) -> AnyArray:
    """The start and the end of samples that follow each other."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.column_stack([ends - lengths, ends])


class Record(NamedTuple):
    """The figures of some fits, with a row for each. A failed fit has NaN, 0 and False.

    `traces` lie end to end. `doubts` and `errors` go by position.
    """

    parameters: Array
    stderr: Array
    correlation: Array
    reasons: AnyArray
    factors: Array
    distances: Array
    loglik: Array
    nobs: Array
    converged: AnyArray
    n_iter: AnyArray
    n_free: AnyArray
    left_out: AnyArray
    traces: Array
    doubts: dict[int, Any]
    errors: dict[int, str]

    def figures(self) -> dict[str, AnyArray]:
        """The columns that have a row for each fit."""
        return dict(zip(self._fields[:-3], self[:-3], strict=True))

    def some(self, part: slice) -> Record:
        chosen, lengths = range(len(self.loglik))[part], self.n_iter[part]
        shifts = np.repeat(np.cumsum(self.n_iter)[part] - np.cumsum(lengths), lengths)
        return Record(
            **{name: column[part] for name, column in self.figures().items()},
            traces=self.traces[np.arange(shifts.size) + shifts],
            doubts={chosen.index(i): own for i, own in self.doubts.items() if i in chosen},
            errors={chosen.index(i): own for i, own in self.errors.items() if i in chosen},
        )

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record:
        if len(records) == 1:
            return records[0]
        *columns, doubts, errors = zip(*records, strict=True)
        firsts = spans_of([len(record.loglik) for record in records])[:, 0].tolist()

        def renumbered(parts: Sequence[dict[int, Any]]) -> dict[int, Any]:
            pairs = zip(firsts, parts, strict=True)
            return {first + i: own for first, part in pairs for i, own in part.items()}

        return cls._make([*map(_stacked, columns), renumbered(doubts), renumbered(errors)])


_COLUMNS = itemgetter(*Record._fields)


def _stacked(parts: Sequence[AnyArray]) -> AnyArray:
    """One below the other, and as wide as the widest."""
    if len({part.shape[1:] for part in parts}) > 1:
        width = max(part.shape[1] for part in parts)
        filler = np.nan if parts[0].dtype == float else 0
        parts = [
            np.pad(p, [(0, 0), (0, width - p.shape[1])], constant_values=filler) for p in parts
        ]
    return np.concatenate(parts)


def fit(
    model: Model,
    data: Data,
    spans: AnyArray | None = None,
    omit: bool = False,
    tested: bool = False,
) -> Record:
    """One fit, which raises if it fails; or in parallel, that of each span of the rows."""
    pairs = None if spans is None else spans.astype(np.int64).reshape(-1)
    return Record._make(_COLUMNS(_native.fit(model, data.native(), pairs, omit, tested)))
