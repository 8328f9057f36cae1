"""The typical point of a polyhedron, and an estimate of how many solutions lie in it.

Let the variables be independent, and as random as they can be while their means keep the rows.
Those means are the typical point. The chance that a draw keeps the rows is then nearly Gaussian,
which gives the count (Barvinok and Hartigan, 2010). It steers heuristics, and proves nothing.

Binaries are Bernoulli. Other variables, and the slacks of inequality rows, are uniform over their
range, tilted exponentially.
"""

from typing import Any

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.structure import Region

_FAR = 1e3
"""In place of an infinite bound, as a multiple of the largest coefficient or finite bound."""
_MAX_STEPS = 60
_MAX_HALVINGS = 40
_CONVERGED = 1e-6
"""What another Newton step would gain, in nats."""
_RIDGE = 1e-9
_MIN_VARIANCE = 1e-9
"""Rows may depend on each other, or force their variables to a bound."""
_UNTILTED = 1e-3
_DENSE_SHARE = 0.1
MAX_ROWS = 1000
"""Each step factorises a dense matrix of rows times rows."""


@attrs.frozen(eq=False)
class Typical:
    """A maximum-entropy distribution. Its variables are the region's, and then one slack a row."""

    point: Floats
    variance: Floats
    multipliers: Floats
    """Of shape (rows,). They are a good start for nearby prices."""
    log_count: float
    """The natural log of the number of solutions that are like a draw. Without prices, of all."""
    _matrix: Any
    _factor: Floats

    def residuals(self, costs: Floats) -> Floats:
        """The part of each cost row in which typical points differ: what the rows cannot explain.

        From the shape (count, binaries) to (count, variables). The covariance of two rows' costs
        is the sum of their residuals' products times `variance`.
        """
        padded = np.zeros((len(self.point), len(costs)))
        padded[: costs.shape[1]] = costs.T
        prices = _solve(self._factor, self._matrix @ (padded * self.variance[:, None]))
        return (padded - self._matrix.T @ prices).T


class MaximumEntropy:
    """For one region, whose first variables are binaries."""

    def __init__(self, region: Region, binaries: int) -> None:
        from scipy import sparse

        equalities_first = np.argsort(region.row_lower != region.row_upper, kind="stable")
        rows = region.matrix[equalities_first]
        sizes = np.abs(np.concatenate([rows.data, region.lower, region.upper]))
        far = _FAR * sizes[np.isfinite(sizes)].max(initial=1)
        lower = region.lower.clip(-far)
        upper = region.upper.clip(None, far)
        middle = rows @ ((lower + upper) / 2)
        reach = abs(rows) @ ((upper - lower) / 2)
        row_lower = np.maximum(region.row_lower[equalities_first], middle - reach)
        row_upper = np.minimum(region.row_upper[equalities_first], middle + reach)
        # With each row's activity as a variable, all rows are equalities with zero on the right.
        self._matrix = sparse.hstack([rows, -sparse.eye_array(rows.shape[0])], "csr")
        if self._matrix.nnz > _DENSE_SHARE * np.prod(self._matrix.shape):
            self._matrix = self._matrix.toarray()
        self._lower = np.append(lower, row_lower)
        self._range = (np.append(upper, row_upper) - self._lower).clip(0)
        self._binaries = binaries
        self._slacks = slice(len(lower), None)

    @staticmethod
    def suits(region: Region) -> bool:
        return len(region.row_lower) <= MAX_ROWS

    def typical(self, prices: Floats, near: Typical | None = None) -> Typical:
        """With each point weighted by exp(-prices @ binaries). Newton's method on the dual."""
        matrix = self._matrix
        prices = np.pad(prices, (0, len(self._lower) - len(prices)))
        multipliers = np.zeros(matrix.shape[0]) if near is None else near.multipliers
        logs, point, variance = self._moments(matrix.T @ multipliers - prices)
        for _ in range(_MAX_STEPS):
            activity = matrix @ point
            step = -_solve(self._factorised(variance), activity)
            if -activity @ step < _CONVERGED:
                break
            for _ in range(_MAX_HALVINGS):
                trial = self._moments(matrix.T @ (multipliers + step) - prices)
                if trial[0].sum() <= logs.sum() + activity @ step / 4:
                    break
                step /= 2
            else:
                break
            multipliers = multipliers + step
            (logs, point, variance) = trial
        entropy = logs - (matrix.T @ multipliers - prices) * point
        factor = self._factorised(variance)
        log_count = self._log_count(entropy, variance, factor)
        return Typical(point, variance, multipliers, log_count, matrix, factor)

    def _moments(self, tilts: Floats) -> tuple[Floats, Floats, Floats]:
        """Each variable's log partition sum, mean and variance, for a density of exp(tilt * z)."""
        width = self._range
        scaled = tilts * self._range
        size = np.maximum(np.abs(scaled), _UNTILTED)
        decay = np.exp(-size)
        rest = -np.expm1(-size)
        # For a variable between 0 and 1, seen from the end that it leans to.
        logs = np.log(rest / size * np.where(width > 0, width, 1))
        mean = 1 / size - decay / rest
        variance = 1 / size**2 - decay / rest**2
        binary = slice(self._binaries)
        odds = np.exp(-np.abs(scaled[binary]))
        logs[binary] = np.log1p(odds) * (width[binary] > 0)
        mean[binary] = odds / (1 + odds)
        variance[binary] = odds / (1 + odds) ** 2
        point = self._lower + width * np.where(scaled > 0, 1 - mean, mean)
        return logs + np.maximum(scaled, 0) + tilts * self._lower, point, variance * width**2

    def _factorised(self, variance: Floats) -> Floats:
        """The lower Cholesky factor of the covariance of the rows' activities."""
        covariance = (self._matrix * variance) @ self._matrix.T
        if not isinstance(covariance, np.ndarray):
            covariance = covariance.toarray()
        ridge = _RIDGE * covariance.diagonal() + _MIN_VARIANCE
        return np.linalg.cholesky(covariance + np.diag(ridge))

    def _log_count(self, entropy: Floats, variance: Floats, factor: Floats) -> float:
        # Each row's density, given that the rows before it hold. An equality over whole numbers
        # holds with a chance of at most one, however narrow it is.
        own = variance[self._slacks]
        densities = 1 / (np.sqrt(2 * np.pi) * factor.diagonal())
        is_equality = self._range[self._slacks] == 0
        log_chance = np.log(np.where(is_equality, densities.clip(None, 1), densities)).sum()
        # A row that is far from binding should count for nothing. But its slack is no Gaussian,
        # which leaves an error in so far as that slack makes up the row's variance.
        share = own / ((self._matrix**2) @ variance + _MIN_VARIANCE)
        error = entropy[self._slacks] - np.log(2 * np.pi * own + _MIN_VARIANCE) / 2
        return float(entropy.sum() + log_chance - share @ error)


def _solve(factor: Floats, right: Floats) -> Floats:
    from scipy.linalg import cho_solve

    return cho_solve((factor, True), right, check_finite=False)
