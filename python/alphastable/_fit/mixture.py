"""Fitting mixtures of stable laws."""

from __future__ import annotations

import itertools
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from alphastable._base import checks, layout, random, samples
from alphastable._base.arrays import read_only
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed
from alphastable._fit import confined, core, doubts, elliptical, families, recording, stable
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.recording import Recording
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.pins import entries
from alphastable._laws.mixture import Mixture
from alphastable._report.picture import Picture

# What each family pins in all its components.
FAMILIES: dict[str, dict[str, float]] = {
    "symmetric": {"beta": 0.0},
    "cauchy": {"alpha": 1.0},
    "skewed": {},
    "elliptical": {},
}
_N_INIT = 10
# Newton's step and the standard errors are cubic in k, and every start is held at once.
_MAX_COMPONENTS = 100
_MAX_STARTS = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(FitResult):
    """The result of `fit_mixture`.

    Each of `params` has a first axis that runs over the components: alpha, beta, loc and scale
    in S0, or alpha, loc and dispersion; then weights.

    Attributes:
        family: The family of the components.
        bounds: The limits (a, b) to which the sample was truncated, or None. `dist` is the law
            before truncation.

    Examples:
        >>> result = fit_mixture(datasets.galaxy(), 2)
        >>> result.params["loc"].round().tolist()
        [10.0, 21.0]
        >>> result.labels[:9].tolist()
        [0, 0, 0, 0, 0, 0, 0, 1, 1]
    """

    dist: Mixture
    family: str
    bounds: tuple[Any, Any] | None = None
    _bic_by_k: tuple[tuple[int, float], ...] = ()

    _RANGES: ClassVar[Mapping[str, families.Range]] = {
        "weights": families.Range(checks.OPEN_UNIT, 0, 1)
    }

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, with an entry for each component."""
        names = ("alpha", "loc", "dispersion") if self.dist._point else checks.PARAMETERS
        laws = self.dist.components
        params = {name: np.array([getattr(law, name) for law in laws]) for name in names}
        return {**params, "weights": self.dist.weights}

    @property
    def k(self) -> int:
        """The number of components, not counting any that emptied and were dropped."""
        return len(self.dist.components)

    @property
    def truncated(self) -> Any:
        """The law of a value that can be seen: `dist` within `bounds`, or all of it without any."""
        return confined.truncated(self.dist, self.bounds)

    @property
    def bic_by_k(self) -> dict[int, float]:
        """The BIC of each `k` tried; NaN where the fit failed, or was passed over as collapsed."""
        return dict(self._bic_by_k)

    @cached_property
    def responsibilities(self) -> Array:
        """The probability that each observation came from each component, shape (n, k)."""
        return read_only(self.dist.predict_proba(self.data))

    @cached_property
    def labels(self) -> AnyArray:
        """The likeliest component of each observation, from 0."""
        labels: AnyArray = self.dist.predict(self.data)
        return read_only(labels)

    def _title(self) -> str:
        form = "" if self.dist._point else " in S0 (param=0)"
        laws = "stable law" if self.k == 1 else "stable laws"
        return f"Mixture of {self.k} {self.family} {laws}{form}, {self._by_method()}"

    def _notes(self) -> list[str]:
        if len(self._bic_by_k) < 2:
            return []
        tried = ", ".join(
            f"{bic:.2f} for k={k}" for k, bic in self._bic_by_k if not math.isnan(bic)
        )
        notes = [f"Chosen by BIC: {tried}."]
        if lost := ", ".join(f"k={k}" for k, bic in self._bic_by_k if math.isnan(bic)):
            notes.append(f"No BIC for {lost}: the fit failed, or a component collapsed.")
        return notes

    def _misfit_advice(self) -> str:
        return "Try another k or family, or rank other laws with compare."

    def _form(self) -> int | None:
        return 0

    def _point_shape(self) -> tuple[int, ...]:
        return self.dist._point

    def _model_of(self) -> Model:
        model = _model(self.k, self.dist._point, self.columns)
        return model | {"start": _start_of(self.dist, model)}

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        rows = parameters.reshape(-1, sum(_widths(model)))
        if "d" in model:
            laws = [elliptical.law_of(row[:-1], model) for row in rows]
        else:
            laws = [families.FAMILIES["stable"].law(row) for row in rows[:, :-1].tolist()]
        # The delta method moves one weight at a time.
        weights, total = rows[:, -1], rows[:, -1].sum()
        return Mixture(laws, weights if math.isclose(total, 1) else weights / total)

    @classmethod
    def _order(cls, model: Model, size: int) -> AnyArray | None:
        return layout.by_parameter(size // sum(_widths(model)), _widths(model))

    def _pinnable(self) -> Sequence[str]:
        return ["alpha"] if self.dist._point else [*self.params]

    def _profiled(self) -> Sequence[str]:
        return []

    def _searches(self, held: Model) -> list[Model]:
        """From the estimate; and afresh too, unless the pins tell the components apart."""
        if not _are_alike(held):
            return [held]
        key = random.key(random.generator(0))
        return [held, held | {"start": None, "n_init": _N_INIT, "key": key}]

    def _picture(self) -> Picture:
        return self._picture_within_bounds()

    def _check(self) -> None:
        checks.instance("dist", self.dist, Mixture)
        super()._check()


def _model(k: int, point: tuple[int, ...], names: Any, **more: Any) -> Model:
    """That of `k` components, for points of this shape. With a start, the core draws nothing."""
    more = {"k": k, "n_init": 1, "key": [0] * 4, **more}
    if not point:
        return core.model("mixture", "em", **more)
    return core.model("elliptical_mixture", "em", d=point[0], names=names, **more)


def _widths(model: Model) -> list[int]:
    """How many numbers each parameter of one component has."""
    return [1, d, d * (d + 1) // 2, 1] if (d := model.get("d")) else [1] * 5


def _are_alike(model: Model) -> bool:
    """Whether every component has the same pins."""
    width, pins = sum(_widths(model)), model["pins"]
    rows = (pins[j * width :][:width] for j in range(model["k"]))
    return len({(*((j, x) for j, x in enumerate(row) if x is not None),) for row in rows}) == 1


def _pins(given: Options, family: str, counts: list[int]) -> dict[tuple[int, int], float]:
    """By component and by place in it, for the largest count."""
    pins: dict[tuple[int, int], float] = {}
    for place, (name, domain) in enumerate(checks.PARAMETERS.items()):
        value, fixed = given[name], FAMILIES[family].get(name)
        if value is not None and family == "elliptical" and name != "alpha":
            raise ValueError(f"{name} cannot be pinned with family='elliptical', only alpha")
        if value is not None and fixed is not None and np.any(np.asarray(value) != fixed):
            raise ValueError(f"{name} is {fixed:g} with family={family!r}, got {value}")
        if len(counts) > 1 and (np.ndim(value) or hasattr(value, "items")):
            raise ValueError(f"{name} must be one number, as k holds several")
        if (value := value if fixed is None else fixed) is not None:
            size = min(counts[-1], _MAX_COMPONENTS)
            pins |= {(j, place): pin for j, _, pin in entries(name, value, size, domain)}
    return pins


def _start_of(start: Mixture, model: Model) -> list[float]:
    parameters = []
    for law, weight in zip(start.components, start.weights.tolist(), strict=True):
        is_joint = "d" in model
        own = (
            elliptical.start_of(law, model["d"], model["names"])
            if is_joint
            else stable.start_of(law)
        )
        parameters += [*own, weight]
    return parameters


class MixtureProblem(Problem[MixtureFit]):
    """Its model has the largest of the `counts` of components to try for its `k`."""

    RESULT = MixtureFit

    @classmethod
    def reader(cls, given: Options) -> Reader:
        family = checks.choice("family", given["family"], [*FAMILIES])
        start, n_init = given["start"], given["n_init"]
        if family != "elliptical" and given["columns"] is not None:
            raise ValueError(f"columns needs family='elliptical', got family={family!r}")
        counts = _component_counts(given["k"])
        starts = _N_INIT if n_init is None else checks.count("n_init", n_init, most=_MAX_STARTS)
        if start is not None:
            _check_start(start, counts, n_init)
        if family == "elliptical" and given["bounds"] is not None:
            raise ValueError("bounds needs a univariate family, got family='elliptical'")
        pins, how = _pins(given, family, counts), Recording(bounds=given["bounds"])
        search = core.model("mixture", "em", max_iter=given["max_iter"], tol=given["tol"])
        more = {
            "n_init": starts if start is None else 1,
            # One key serves every k, so that each fit is the one that k alone would give.
            "key": random.key(random.generator(given["rng"])),
            "max_iter": search["max_iter"],
            "tol": search["tol"],
            "counts": counts,
        }

        def read(y: Any, name: Any) -> Problem[Any]:
            if family == "elliptical":
                table, names = samples.multivariate(y, given["columns"])
                data = Data(table)
            else:
                data, names = how.read(y), None
            _check_room(counts, len(data.y))
            model = _model(counts[-1], data.y.shape[1:], names, **more)
            width = sum(_widths(model))
            model["pins"] = [None] * (model["k"] * width if pins else 0)
            for (component, place), pin in pins.items():
                model["pins"][component * width + place] = pin
            model["start"] = None if start is None else _start_of(start, model)
            fields = {"name": samples.name_of(y, name), "columns": names, "family": family}
            return cls(model, data, fields)

        return read

    @classmethod
    def takes_tables(cls, given: Options) -> bool:
        return bool(given["family"] == "elliptical")

    def is_one_call(self) -> bool:
        return len(self.model["counts"]) == 1

    def parameter_names(self) -> tuple[str, ...]:
        own = ("alpha", "loc", "dispersion") if "d" in self.model else checks.PARAMETERS
        return (*own, "weights")

    def solve(self) -> MixtureFit:
        sound: dict[int, MixtureFit] = {}
        collapsed: dict[int, MixtureFit] = {}
        failures: list[ValueError] = []
        for k in self.model["counts"]:
            pins = self.model["pins"][: k * sum(_widths(self.model))]
            one = replace(self, model=self.model | {"k": k, "pins": pins})
            try:
                record = one.run()
            except ValueError as error:
                failures.append(error)
                continue
            found = record.doubts.get(0, ())
            result = one.result(record, 0, record.traces, self.worded(found))
            (collapsed if doubts.any_collapse(found) else sound)[k] = result
        if not (fits := sound or collapsed):
            raise failures[0]
        bics = tuple((k, fits[k].bic if k in fits else math.nan) for k in self.model["counts"])
        return replace(min(fits.values(), key=lambda result: result.bic), _bic_by_k=bics)

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        model, size = self.model, len(dist.components) * sum(_widths(self.model))
        pins = model["pins"][:size]
        if len(dist.components) < model["k"] and not _are_alike(model):
            # Only the reasons tell which components are left.
            reasons = doubts.reasons(record.reasons[i, :size].tobytes(), "stable")
            pairs = zip(record.parameters[i].tolist(), reasons, strict=False)
            pins = [value if reason == "pinned" else None for value, reason in pairs]
        bic = record.n_free.item(i) * math.log(len(self.data.y)) - 2 * record.loglik.item(i)
        bounds = recording.fields(self.data)["bounds"]
        return {"bounds": bounds, "_pins": (*pins,), "_bic_by_k": ((model["k"], bic),)}


@MixtureProblem.serves
def fit_mixture(
    y: ArrayLike,
    k: int | Iterable[int],
    family: str = "symmetric",
    start: Mixture | None = None,
    n_init: int | None = None,
    *,
    alpha: Any = None,
    beta: Any = None,
    loc: Any = None,
    scale: Any = None,
    bounds: tuple[Any, Any] | None = None,
    rng: Seed = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
    columns: Sequence[str] | None = None,
) -> MixtureFit:
    """Fit a mixture of stable laws by EM.

    Args:
        y: The sample: one series, or shape (n, d) for the elliptical family.
        k: The number of components, up to 100, or several numbers, of which the best BIC wins.
        family: "symmetric" (beta = 0), "cauchy" (alpha = 1), "skewed" or "elliptical".
        start: A mixture of `k` components from which EM starts, and whose order it keeps.
        n_init: Without `start`, how many random starts to try; by default 10, at most 100,000.
        alpha: A number pins alpha in every component. A list has a number or None for each, and
            the components then keep its order.
        beta: Likewise for beta, with the families "cauchy" and "skewed".
        loc: Likewise for loc, in S0.
        scale: Likewise for scale. An elliptical mixture takes only `alpha`.
        bounds: Limits (a, b) to which one series was truncated, as in `fit`.
        rng: Seeds the starts. It is whatever `numpy.random.default_rng` takes.
        max_iter: The most iterations from each start; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result; by default that of a pandas Series.
        columns: Names for the columns of elliptical data; by default those of a DataFrame.

    A component that empties is dropped, and one that collapses is held at a floor on its scale.
    Both come with a `FitWarning`. A collapsed fit owes its likelihood to that floor, so it takes
    no part in the choice of `k`, unless every fit collapsed.

    Examples:
        >>> law = Mixture([Stable(1.8, loc=-5), Stable(1.4, loc=5)], [0.7, 0.3])
        >>> result = fit_mixture(law.rvs(500, rng=0), k=[1, 2])
        >>> result.k, result.params["weights"].round(1).tolist()
        (2, [0.7, 0.3])
    """
    return MixtureProblem.fit(locals(), y)._warn()


def _component_counts(k: Any) -> list[int]:
    counts = set()
    for value in itertools.islice(k, _MAX_COMPONENTS + 1) if np.iterable(k) else (k,):
        count = checks.count("k", value)
        if count in counts:
            raise ValueError(f"k must hold distinct numbers, but {count} is repeated")
        counts.add(count)
    if not counts:
        raise ValueError(f"k must hold at least one number, got {reprlib.repr(k)}")
    return sorted(counts)


def _check_room(counts: list[int], nobs: int) -> None:
    for count in counts:
        if count > nobs:
            raise ValueError(f"k must be at most {nobs}, got {count}: there are too few data")
        checks.count("k", count, most=_MAX_COMPONENTS)


def _check_start(start: Mixture, counts: list[int], n_init: int | None) -> None:
    checks.instance("start", start, Mixture)
    if counts != [len(start.components)]:
        asked = ", ".join(map(str, counts))
        raise ValueError(f"start has {len(start.components)} components, but k is {asked}")
    if n_init not in (None, 1):
        raise ValueError(f"n_init must be 1 when start is given, got {n_init}")
