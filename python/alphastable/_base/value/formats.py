"""The versions of the saved form, and the way from each to the present one.

JSON and pickles hold the same fields, so one migration serves both.
"""

import sys
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np

Fields = dict[str, Any]

# The fields that format 1 lacks, by class, with the values that its objects had in effect.
_NEW_IN_FORMAT_2: dict[str, Fields] = {
    "Elliptical": {"names": None},
    "Spectral": {"names": None},
    "FitResults": {"labels": None},
    "StableFit": {"censored": None, "resolution": None},
}


def _to_format_2(kind: str, fields: Fields) -> Fields:
    fields = _NEW_IN_FORMAT_2.get(kind, {}) | fields
    # The names of a table's columns were kept by the result alone, and now by its law too.
    if fields.get("columns") and hasattr(fields.get("dist"), "_named"):
        fields["dist"] = fields["dist"]._named(fields["columns"])
    return fields


_UNPINNED: Fields = {"pins": (), "max_iter": 1, "tol": 1e-8}
_NEW_IN_FORMAT_3: dict[str, Fields] = {
    "EllipticalFit": _UNPINNED | {"max_iter": 1000},
    "MixtureFit": {"bounds": None},
    "SpectralFit": _UNPINNED,
    "FailedFit": _UNPINNED | {"keys": ("alpha", "beta", "loc", "scale")},
}


def _to_format_3(kind: str, fields: Fields) -> Fields:
    # A formula took its centres and knots from incomplete rows too, and its fit rests on those.
    if kind == "RegressionFit" and isinstance(formulas := fields.get("formulas"), dict):
        fields = fields | {"formulas": formulas | {"omitted": [], "from_all_rows": True}}
    if kind == "RollingFits":
        return _with_named_figures(fields)
    if kind == "MixtureFit" and isinstance(
        weights := getattr(fields["dist"], "weights", 0), np.ndarray
    ):
        pins = {"symmetric": [None, 0.0], "cauchy": [1.0, None]}.get(fields["family"])
        fields = {"pins": (*pins, None, None, None) * weights.size if pins else ()} | fields
    return _NEW_IN_FORMAT_3.get(kind, {}) | fields


def _with_named_figures(fields: Fields) -> Fields:
    """Each window had a row of 31 figures, of which the last held four reasons in base 8."""
    rows = np.array(fields["figures"], float)
    if rows.shape[1:] != (31,):
        raise ValueError("the size of figures does not agree with the other fields")
    counts, nothing = np.nan_to_num(rows[:, 26:]).astype(np.int64).T, rows[:, :0]
    figures = {"parameters": rows[:, :4], "stderr": rows[:, 4:8], "correlation": rows[:, 8:24]}
    figures |= {"reasons": counts[4][:, None] >> 3 * np.arange(4) & 7}
    figures |= {
        "factors": nothing,
        "distances": nothing,
        "loglik": rows[:, 24],
        "nobs": rows[:, 25],
    }
    figures |= zip(("converged", "n_iter", "n_free", "left_out"), counts[:4], strict=True)
    model = {"kind": "independent", "law": "stable", "param": fields["param"]}
    model |= {"method": fields["method"], "pins": fields["pinned"], "start": None}
    model |= {"max_iter": fields["max_iter"], "tol": fields["tol"]}
    new = {"function": "fit", "model": model, "fields": {}, "x": None, "scale_x": None}
    return fields | new | {"figures": [*figures.items()]}


# Entry i takes the fields of a class, which is given by name, from format i + 1 to format i + 2.
MIGRATIONS: list[Callable[[str, Fields], Fields]] = [_to_format_2, _to_format_3]

# The private modules by which pickles of format 1 name things, and what each of them held.
_OLD_NAMES = {
    "_elliptical": ["Elliptical"],
    "_fit_elliptical": ["fit_elliptical"],
    "_fit_mixture": ["fit_mixture"],
    "_fit_spectral": ["fit_spectral"],
    "_gof": ["GoodnessOfFit"],
    "_json": ["from_json"],
    "_many": ["FitResults", "fit_many"],
    "_mixture": ["Mixture"],
    "_result": ["FitResult"],
    "_results": ["EllipticalFit", "FailedFit", "MixtureFit", "SpectralFit", "StableFit"],
    "_spectral": ["Spectral"],
    "_stable": ["Stable"],
    "_threads": ["get_num_threads", "set_num_threads"],
    "_truncated": ["Truncated"],
    "_value": ["_rebuild"],
    "_warnings": ["ConvergenceWarning", "FitWarning"],
}


def current() -> int:
    return 1 + len(MIGRATIONS)


def require_known(version: int) -> None:
    if version > current():
        raise ValueError(
            f"this was saved in format {version}, which is newer than format {current()}: "
            "upgrade alphastable-rs to read it"
        )


def upgraded(kind: str, fields: Fields, version: int) -> Fields:
    """The fields of an object that was saved in format `version`, as they are now."""
    for migrate in MIGRATIONS[version - 1 :]:
        fields = migrate(kind, fields)
    return fields


def publish(public: Mapping[str, Any]) -> None:
    """Make these classes and functions pickle under their public path, and load by their old."""
    for item in public.values():
        item.__module__ = "alphastable"
    known = {**public, "_rebuild": _rebuild}
    for name, held in _OLD_NAMES.items():
        module = sys.modules[f"alphastable.{name}"] = ModuleType(f"alphastable.{name}")
        vars(module).update({item: known[item] for item in held})


def _rebuild(kind: Any, state: Fields) -> Any:
    value = kind.__new__(kind)
    value.__setstate__((1, {name.lstrip("_"): item for name, item in state.items()}))
    return value
