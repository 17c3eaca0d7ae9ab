"""The result of fitting an ARMA or a GARCH model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels
from alphastable._base.arrays import read_only
from alphastable._base.types import Array, Seed, Size
from alphastable._fit import core, families
from alphastable._fit.core import Data, Model
from alphastable._fit.families import Range
from alphastable._fit.result import fields
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.dependence import Wording
from alphastable._fit.series import notes
from alphastable._laws.series import Arma, Garch, checked_backcast
from alphastable._laws.stable import Stable
from alphastable._report.picture import History, Picture

# The model's own parameters, in the core's order.
NAMES = {
    "arma": ("scale", "mu", "ar", "ma"),
    "garch": ("mu", "omega", "arch", "leverage", "garch", "ar", "ma"),
}
# The argument that counts the entries of each parameter that has several.
ORDERS = {"arch": "p", "leverage": "o", "garch": "q", "ar": "ar", "ma": "ma"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesFit(FitResult):
    """The result of `fit_arma` or `fit_garch`.

    `params` has the shape of the noise, and then scale, mu, ar and ma, or else mu, omega, arch,
    leverage, garch, ar and ma. Those that go by lag are arrays, and the summary and tables name
    their entries by it: `ar[1]` is the first. `gof` and the bootstrap draw whole series.

    Attributes:
        dist: The fitted `Arma` or `Garch`. Its `predict` runs over new data without a refit.
        data: The series.

    Examples:
        >>> y = Arma(Stable(1.5), ar=[0.6], mu=10).paths(2000, rng=0)
        >>> result = fit_arma(y)
        >>> print(result.lr_test(ar=0).pvalue < 1e-9, round(result.forecast(50).median()))
        True 10
        >>> result.simulate(20, 1000, rng=0).shape
        (1000, 20)
    """

    dist: Arma | Garch
    # As it was given.
    _backcast: float | None = None
    # The labels of the values, and the titles of their levels.
    _rows: tuple[labels.Labels, tuple[Any, ...]] | None = None

    _SEQUENTIAL = True
    _RANGES: ClassVar[Mapping[str, Range]] = {
        "omega": Range(checks.POSITIVE, 0),
        "arch": Range(checks.NON_NEGATIVE, 0),
        "garch": Range(checks.Domain("in [0, 1)", lambda x: (x >= 0) & (x < 1)), 0, 1),
    }
    _READERS: ClassVar[Mapping[str, fields.Reader]] = {
        "backcast": lambda _, value: checked_backcast(value),
        "rows": lambda _, rows: rows,
    }

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name."""
        dist, family = self.dist, families.of(self.dist.noise)
        own = {x: getattr(dist.noise if x == "scale" else dist, x) for x in NAMES[self._kind()]}
        return {name: getattr(dist.noise, name) for name in family.shape} | own

    @property
    def resid(self) -> Any:
        """The errors `e[t]`: each value less its centre. Labelled like `y`."""
        return self._labelled(self.data - self._filtered[0])

    @property
    def volatility(self) -> Any:
        """`s[t]` of a GARCH model; of an ARMA model, `scale` throughout. Labelled like `y`."""
        return self._labelled(self._filtered[1] * self._unit())

    @property
    def std_resid(self) -> Any:
        """`resid / volatility`: by the model, independent draws of one law."""
        return self._labelled(self._innovations())

    def forecast(self, horizon: int = 1, total: bool = False) -> Any:
        """The law of the value `horizon` steps after the last, or with `total`, of the sum to it.

        It is exact, given the estimates: one step ahead for any model, and at any horizon for an
        ARMA model with stable noise. Other laws have no closed form; `simulate` draws from them.
        """
        horizon, dist = checks.count("horizon", horizon), self.dist
        checks.instance("total", total.item() if isinstance(total, np.bool_) else total, bool)
        if horizon == 1:
            return dist._next(self.data)
        if not (isinstance(dist, Arma) and isinstance(dist.noise, Stable)):
            raise ValueError(
                f"horizon must be 1 unless the model is a stable ARMA, got {horizon}: later values "
                f"have no exact law, so draw them with simulate({horizon}, size)"
            )
        return dist._ahead(self.data, horizon, total)

    def simulate(self, steps: int, size: Size = None, *, rng: Seed = None) -> Array:
        """Independent paths that continue the series, in an array of shape `(size, steps)`.

        Args:
            steps: The number of values in a path.
            size: The number of paths, or their shape. None gives one path.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
        """
        return self.dist._finite(self.dist._continued(self.data, steps, size, rng))

    def _kind(self) -> str:
        return "garch" if isinstance(self.dist, Garch) else "arma"

    def _unit(self) -> float:
        """The volatility of an error that is one draw of the noise."""
        return 1.0 if isinstance(self.dist, Garch) else float(self.dist.noise.scale)

    @cached_property
    def _filtered(self) -> Array:
        return read_only(self.dist._filtered(self.data))

    def _labelled(self, values: Array) -> Any:
        if self._rows is None or find_spec("pandas") is None:
            return values
        import pandas

        return pandas.Series(values, labels.index(*self._rows), name=self.name)

    def _model_of(self) -> Model:
        params = self.params
        own: dict[str, Any] = {ORDERS[x]: len(params[x]) for x in params if x in ORDERS}
        if isinstance(self.dist, Garch):
            own |= {"power": self.dist.power, "backcast": self._backcast}
        return core.model(self._kind(), **families.described(self.dist.noise), **own)

    @cached_property
    def _data(self) -> Data:
        return Data(self.data)

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        family, values = families.FAMILIES[model["law"]], iter(parameters.tolist())
        shape = [next(values) for _ in family.shape]
        own: dict[str, Any] = {
            name: [next(values) for _ in range(model[ORDERS[name]])]
            if name in ORDERS
            else next(values)
            for name in NAMES[model["kind"]]
        }
        noise = family.law([*shape, 0.0, own.pop("scale", math.sqrt(0.5))])
        if model["kind"] == "arma":
            return Arma(noise, **own)
        if (backcast := model["backcast"]) is None:
            backcast = _native.series_backcast(data.native()[0], model["power"])
        return Garch(noise, **own, power=model["power"], backcast=backcast)

    def _draws(self, dist: Any, data: Data, count: int, rng: np.random.Generator) -> Array:
        """From the state that the likelihood assumes before the first value."""
        paths: Array = dist._continued(data.y[:0], len(data.y), count, rng)
        return paths

    def _innovations(self) -> Array:
        centres, factors = self._filtered
        standardised: Array = (self.data - centres) / (factors * self._unit())
        return standardised

    def _forecasts(self, later: Array) -> Any:
        if not np.isfinite(later).all():
            raise ValueError("forecasts needs a series without missing (NaN) or infinite values")
        return self.dist._laws(np.concatenate([self.data, later]), len(self.data))

    def _entry_names(self) -> Mapping[str, Sequence[str]]:
        vectors = {name: value for name, value in self.params.items() if name in ORDERS}
        return {x: [str(lag + 1) for lag in range(len(own))] for x, own in vectors.items()}

    def _form(self) -> int | None:
        return families.form(self.dist.noise)

    def _title(self) -> str:
        dist = self.dist
        kind = f"ARMA({dist.ar.size}, {dist.ma.size})"
        if isinstance(dist, Garch):
            orders = f"p={dist.arch.size}, o={dist.leverage.size}, q={dist.garch.size}"
            mean = f"{kind}-" if dist.ar.size or dist.ma.size else ""
            kind = f"{mean}GARCH({orders}, power={dist.power:g})"
        return f"{families.title(dist.noise, kind + ' with {} noise')}, {self._by_method()}"

    def _notes(self) -> list[str]:
        return notes.stationarity(self.dist)

    def _wording(self) -> Wording:
        return notes.wording(self.dist)

    def _picture(self) -> Picture:
        noise = self.dist.noise / self._unit()
        residuals = Picture("", "standardised residual", None, noise, self._innovations())
        whole = super()._picture()._replace(law=self.dist._laws(self.data))
        return whole._replace(history=History(residuals, self._rows and self._rows[0]))

    @classmethod
    def _saved(cls, fields: dict[str, Any]) -> dict[str, Any]:
        rows = fields.get("_rows")
        return fields | {"_rows": rows and [labels.saved(own) for own in rows]}

    @classmethod
    def _restored(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if (rows := fields["_rows"]) is None:
            return fields
        values, titles = map(labels.restored, rows)
        return fields | {"_rows": (values, titles or ())}

    def _check(self) -> None:
        if not isinstance(self.dist, Arma | Garch):
            raise TypeError("dist must be an Arma or a Garch")
        super()._check()
        checks.agree(
            data=self.data.size > 0, rows=not self._rows or len(self._rows[0]) == self.nobs
        )
