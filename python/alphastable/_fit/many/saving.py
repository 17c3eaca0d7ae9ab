"""The saved form of the fits of windows: one copy of the data, and the core's record."""

from __future__ import annotations

from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks
from alphastable._base.arrays import private_copy
from alphastable._base.samples import checked_weights
from alphastable._fit import recording
from alphastable._fit.core import Data, Record
from alphastable._fit.many.fits import Fits, Spans
from alphastable._fit.problem import PROBLEMS
from alphastable._fit.recording import Recording

_KINDS = {"reasons": np.uint8, "converged": bool} | dict.fromkeys(
    ("n_iter", "n_free", "left_out"), np.int64
)


def state(fits: Fits) -> dict[str, Any]:
    assert isinstance(fits.problems, Spans)
    whole, record = fits.problems.whole, fits.record
    fields = whole.RESULT._saved(whole.fields)
    return {
        "name": fields["name"],
        "function": next(f.__name__ for f, kind in PROBLEMS.items() if kind is type(whole)),
        "model": whole.model | {"start": None},
        "fields": {name: value for name, value in fields.items() if name != "name"},
        "spans": fits.problems.spans,
        "figures": [[name, column] for name, column in record.figures().items()],
        "traces": record.traces,
        "doubts": [[i, *own] for i, own in sorted(record.doubts.items())],
        "errors": [[i, error] for i, error in sorted(record.errors.items())],
        **recording.fields(whole.data),
        "x": whole.data.x,
        "scale_x": whole.data.scale_x,
        "data": whole.data.y,
    }


def restored(saved: dict[str, Any]) -> Fits:
    """The inverse of `state`, for fields that may be damaged."""
    kinds = {function.__name__: kind for function, kind in PROBLEMS.items()}
    kind = kinds[checks.choice("function", saved["function"], [*kinds])]
    y, x, scale_x, traces = (
        None if saved[name] is None else private_copy(checks.real(name, saved[name]))
        for name in ("data", "x", "scale_x", "traces")
    )
    if y is None or traces is None or y.ndim not in (1, 2):
        raise ValueError("data and traces must be arrays")
    limits = Recording(None, saved["bounds"], saved["censored"], saved["resolution"])
    data = limits.read(y) if y.ndim == 1 else Data(y)
    data = data._replace(weights=checked_weights(saved["weights"]), x=x, scale_x=scale_x)
    fields = kind.RESULT._restored({"name": saved["name"], **saved["fields"]})
    record = Record(
        **{name: np.array(column, _KINDS.get(name, float)) for name, column in saved["figures"]},
        traces=traces,
        doubts={checks.count("doubts", i, least=0): (*map(str, x),) for i, *x in saved["doubts"]},
        errors={checks.count("errors", i, least=0): str(error) for i, error in saved["errors"]},
    )
    spans = np.array(saved["spans"], np.int64)
    _check_sizes(data, spans, record)
    whole = kind({**saved["model"]}, data, kind.RESULT._read(fields), "omit")
    return Fits(Spans(whole, spans), record)


def _check_sizes(data: Data, spans: Any, record: Record) -> None:
    columns, n = [*record.figures().values()], len(data.y)
    shapes = [(len(spans), 2)] * 6 + [(len(spans), 1)] * 6
    checks.agree(
        spans=spans.shape[1:] == (2,) and np.all((spans >= 0) & (spans <= n)),
        figures=[(len(x), x.ndim) if x.ndim else () for x in columns] == shapes,
    )
    lengths, weights = spans[:, 1] - spans[:, 0], data.weights
    checks.agree(
        spans=np.all(lengths > 0),
        weights=weights is None or weights.size == n or np.all(lengths == weights.size),
        x=all(table is None or table.shape[:1] == (n,) for table in (data.x, data.scale_x)),
        reasons=np.all(record.reasons < len(_native.REASONS)),
        traces=record.traces.shape == (record.n_iter.sum(),),
        doubts=max(record.doubts, default=-1) < len(spans),
        errors=sorted(record.errors)
        == np.flatnonzero(np.isnan(record.parameters).all(axis=1)).tolist(),
    )


def check(fits: Fits) -> None:
    """The first fit shows whether the model, the data and the figures suit each other."""
    first = next((i for i in range(len(fits)) if i not in fits.record.errors), 0)
    try:
        for result in fits[first : first + 1]:
            result._check()
    except (IndexError, AssertionError):
        raise ValueError("model does not agree with the other fields") from None
