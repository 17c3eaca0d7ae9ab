"""The covariance of an elliptical law's estimates, which symmetry reduces to five numbers."""

from typing import NamedTuple

import numpy as np

from alphastable._base.arrays import allocate
from alphastable._base.types import Array, Values


class Factors(NamedTuple):
    """With D the dispersion, loc is uncorrelated with the other estimates, and

    var(alpha) = alpha_var
    cov(alpha, D_ij) = alpha_size D_ij
    cov(loc) = loc_factor D
    cov(D_ij, D_kl) = shape_factor (D_ik D_jl + D_il D_jk) + size_factor D_ij D_kl
    """

    alpha_var: float
    alpha_size: float
    loc_factor: float
    shape_factor: float
    size_factor: float

    def standard_errors(self, dispersion: Array) -> Array:
        """Of alpha, loc and the upper triangle of D."""
        root = np.sqrt(dispersion.diagonal())
        i, j = np.triu_indices(root.size)
        # Through the correlations, as the square of an entry may overflow.
        with np.errstate(all="ignore"):
            relative = self._between(dispersion / root / root[:, None], i, j, i, j)
            errors: Array = np.sqrt(
                np.concatenate([[self.alpha_var], [self.loc_factor] * root.size, relative])
            )
            errors *= np.concatenate([[1.0], root, root[i] * root[j]])
        return errors

    def covariance(self, dispersion: Array) -> Array:
        d = len(dispersion)
        i, j = np.triu_indices(d)
        loc, triangle = slice(1, d + 1), slice(d + 1, None)
        cov = allocate((1 + d + i.size,) * 2)
        cov[loc] = cov[:, loc] = 0.0
        cov[0, 0] = self.alpha_var
        with np.errstate(all="ignore"):
            cov[0, triangle] = cov[triangle, 0] = self.alpha_size * dispersion[i, j]
            cov[loc, loc] = self.loc_factor * dispersion
            # A row at a time, so that no temporary is as large as the result.
            for row, p, q in zip(cov[triangle, triangle], i, j, strict=True):
                row[:] = self._between(dispersion, p, q, i, j)
        undefined = np.isnan(cov.diagonal())
        cov[undefined] = cov[:, undefined] = np.nan
        return cov

    def _between(self, matrix: Array, i: Values, j: Values, p: Values, q: Values) -> Values:
        """cov(D_ij, D_pq)."""
        pairs = matrix[i, p] * matrix[j, q] + matrix[i, q] * matrix[j, p]
        return self.shape_factor * pairs + self.size_factor * (matrix[i, j] * matrix[p, q])
