"""Estimates how many solutions reach a value, and how that number changes with the costs.

The method is expectation propagation (Minka, 2001). It fits one Gaussian distribution to the
solutions, within the affine space of the equality constraints. Each binary variable, inequality
and scenario contributes a Gaussian *factor* in one linear form. A factor is fitted so that it has
the same effect on that form's mean and variance as the true condition would have.

The estimate proves nothing. It ignores lazy constraints and those with auxiliary variables.
"""

import math
from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Mask, is_integral
from hiro_core.model.structure import Region, Structure
from hiro_core.model.task import MinMax
from hiro_core.numerics.projection import project_onto_binaries

_DAMPING = 0.6
"""Each iteration moves all factors this share of the way to their new fit."""
_FIRST_PRECISION = 4.0
"""This is the inverse variance of a fair coin."""
_MIN_PRECISION = 0.05
_MIN_BINARY_VARIANCE = 0.05
"""Without this floor, the binaries of a short equality drive each other to 0 and 1."""
_MAX_VIOLATION = 6.0
"""An inequality is treated as violated by at most this many standard deviations."""
_MAX_SHARE_OF_SLACK = 0.5
"""A step lowers the value by at most this share of the mean slack, so it stays above the bound."""
_MAX_STEPS = 80
_ITERATIONS_PER_STEP = 4
_LOG_TOLERANCE = 0.05
_PARALLEL_TOLERANCE = 1e-9
_TINY = 1e-12


class Count(NamedTuple):
    """The estimated number of solutions that reach a value."""

    value: float
    log: float
    """The natural log of that number."""
    slope: float
    """The derivative of that log by the value."""
    slack: float
    """How far the binding scenarios' costs lie below the value, on average."""
    weights: Floats
    """How much each scenario binds, of shape (scenarios,). The weights sum to 1."""
    gradient: Floats
    """The derivative by the costs of the value that keeps this count, as (scenarios, size)."""

    def step_towards(self, log_count: float) -> float:
        """Return the value after a Newton step towards a count."""
        step = (log_count - self.log) / self.slope
        return self.value + float(np.clip(step, -_MAX_SHARE_OF_SLACK * self.slack, self.slack))


class _Fit(NamedTuple):
    """The factors that fit some linear forms, and each one's correction to the log count."""

    precisions: Floats
    shifts: Floats
    corrections: Floats


class Counter:
    """Counts over one structure. Each count begins at the factors of the one before.

    With a positive `half_weight`, a binary may also be ½, and a point counts with that weight to
    the power of its number of halves.
    """

    def __init__(self, structure: Structure, half_weight: float = 0.0) -> None:
        from scipy.linalg import null_space

        region = project_onto_binaries(structure)
        equalities, sides = _list_equalities(region)
        self._origin = 0.5 + np.linalg.lstsq(equalities, sides - equalities.sum(axis=1) / 2)[0]
        self._basis = null_space(equalities)  # (size, rank)
        singular_values = np.linalg.svd(equalities, compute_uv=False)
        self._log_density = -np.log(singular_values[: structure.size - self.rank]).sum()
        """The log of the number of integer points in a unit of volume of the affine space."""
        is_free = _find_free_binaries(self._basis)
        self._binaries = int(is_free.sum())
        rows, limits = _list_inequalities(region)
        self._forms = np.vstack([self._basis[is_free], rows @ self._basis])
        self._constants = np.append(self._origin[is_free], rows @ self._origin - limits)
        self._levels = np.array([0, 1, 0.5] if half_weight else [0, 1])
        self._log_weights = np.log([1, 1, half_weight][: len(self._levels)])
        self._precisions: Floats = np.zeros(0)
        self._shifts: Floats = np.zeros(0)
        """The factor of a form z is exp(shift * z - precision * z**2 / 2)."""

    @property
    def rank(self) -> int:
        """Return the dimension of the affine space."""
        return self._basis.shape[1]

    def find_value(self, task: MinMax, log_count: float) -> Count | None:
        """Return the count at the value that so many solutions reach, or None if that fails."""
        self._precisions = np.zeros(0)
        deviations = np.linalg.norm(task.costs @ self._basis, axis=1)
        value = float((task.costs @ self._origin - task.offsets + deviations).max())
        for _ in range(_MAX_STEPS):
            count = self.count(task, value, _ITERATIONS_PER_STEP)
            if count is None or abs(count.log - log_count) < _LOG_TOLERANCE:
                return count
            value = count.step_towards(log_count)
        return None

    def count(self, task: MinMax, value: float, iterations: int) -> Count | None:
        """Improve the factors so many times, and return the count, or None if they diverge."""
        forms = np.vstack([self._forms, task.costs @ self._basis])
        constants = np.append(self._constants, task.costs @ self._origin - task.offsets - value)
        if len(self._precisions) == 0:
            self._precisions = _FIRST_PRECISION * (np.arange(len(forms)) < self._binaries)
            self._shifts = self._precisions / 2
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                return self._iterate(forms, constants, value, iterations)
        except (FloatingPointError, np.linalg.LinAlgError):
            self._precisions = np.zeros(0)
            return None

    def _iterate(self, forms: Floats, constants: Floats, value: float, iterations: int) -> Count:
        """Count over the linear forms `forms @ y + constants`, which end with the scenarios."""
        for iteration in range(iterations + 1):
            factor = np.linalg.cholesky((forms.T * self._precisions) @ forms)
            whitening = _invert_triangle(factor)
            whitened = forms @ whitening.T  # (forms, rank)
            centre = (self._shifts - self._precisions * constants) @ whitened
            means = constants + whitened @ centre
            prices = self._precisions * means - self._shifts
            fit = self._fit_factors(means, (whitened**2).sum(axis=1) + _TINY, prices)
            if iteration < iterations:
                self._precisions = self._precisions + _DAMPING * (fit.precisions - self._precisions)
                self._shifts = self._shifts + _DAMPING * (fit.shifts - self._shifts)

        log_volume = self.rank * math.log(2 * math.pi) / 2 - np.log(factor.diagonal()).sum()
        log_count = self._log_density + log_volume + fit.corrections.sum()
        scenarios = slice(len(self._forms), None)
        slope = prices[scenarios].clip(_TINY).sum()
        weights = prices[scenarios].clip(_TINY) / slope
        whitened_binaries = self._basis @ whitening.T
        point = self._origin + whitened_binaries @ centre
        covariances = whitened[scenarios] @ whitened_binaries.T  # (scenarios, size)
        gradient = (
            np.outer(weights, point) + self._precisions[scenarios, None] * covariances / slope
        )
        slack = weights @ np.abs(means[scenarios])
        return Count(value, float(log_count), float(slope), float(slack), weights, gradient)

    def _fit_factors(self, means: Floats, variances: Floats, prices: Floats) -> _Fit:
        """Fit each form's factor, given all the others.

        Without its own factor, a form's distance u from its mean has a density in proportion to
        exp(price * u - precision * u**2 / 2).
        """
        precisions = np.maximum(1 / variances - self._precisions, _TINY / variances)
        binary = slice(self._binaries)
        rest = slice(self._binaries, None)
        parts = (
            self._fit_binaries(means[binary], precisions[binary], prices[binary]),
            _fit_inequalities(means[rest], precisions[rest], prices[rest]),
        )
        fit = _Fit(*map(np.concatenate, zip(*parts, strict=True)))
        return fit._replace(corrections=fit.corrections - np.log(2 * np.pi * variances) / 2)

    def _fit_binaries(self, means: Floats, precisions: Floats, prices: Floats) -> _Fit:
        """Return the factors that stand for the condition that a form is one of the levels."""
        distances = self._levels[:, None] - means  # (levels, binaries)
        logs = self._log_weights[:, None] + prices * distances - precisions * distances**2 / 2
        log_sums = np.logaddexp.reduce(logs)
        chances = np.exp(logs - log_sums)
        new_means = self._levels @ chances
        variances = (self._levels**2 @ chances - new_means**2).clip(_MIN_BINARY_VARIANCE)
        added = (1 / variances - precisions).clip(_MIN_PRECISION)
        shifts = added * new_means + precisions * (new_means - means) - prices
        return _Fit(added, shifts, log_sums)


def _fit_inequalities(means: Floats, precisions: Floats, prices: Floats) -> _Fit:
    """Return the factors that stand for the condition that a form is at most zero."""
    from scipy.special import log_ndtr

    deviations = precisions**-0.5
    centres = means + prices / precisions
    margins = -centres / deviations
    logs = log_ndtr(margins) + (prices**2 / precisions + np.log(2 * np.pi / precisions)) / 2
    # The truncation lowers the mean by `falls` standard deviations, and the variance by `losses`.
    margins = margins.clip(-_MAX_VIOLATION)
    falls = np.exp(-(margins**2) / 2 - log_ndtr(margins)) / math.sqrt(2 * math.pi)
    losses = falls * (falls + margins)
    added = precisions * losses / (1 - losses)
    shifts = added * (centres - deviations * falls) - falls / deviations
    return _Fit(added, shifts, logs)


def _invert_triangle(lower: Floats) -> Floats:
    from scipy.linalg.lapack import dtrtri

    return dtrtri(lower, lower=True)[0]


def _find_free_binaries(basis: Floats) -> Mask:
    """Return the binaries that the equalities neither fix, nor tie to a single earlier one."""
    products = basis @ basis.T
    squares = products.diagonal()
    is_parallel = products**2 > (1 - _PARALLEL_TOLERANCE) * np.outer(squares, squares)
    varies = squares > _TINY
    return varies & ~(np.tril(is_parallel, -1) & varies).any(axis=1)


def _list_equalities(region: Region) -> tuple[Floats, Floats]:
    """Return the rows and sides of the equality constraints, and of the fixed variables."""
    is_equality = region.row_lower == region.row_upper
    is_fixed = region.lower == region.upper
    rows = np.vstack([region.matrix.toarray()[is_equality], np.eye(len(is_fixed))[is_fixed]])
    return rows, np.append(region.row_lower[is_equality], region.lower[is_fixed])


def _list_inequalities(region: Region) -> tuple[Floats, Floats]:
    """Return the inequalities as `rows @ x <= limits`, with a continuity correction."""
    matrix = region.matrix.toarray()
    rows = np.vstack([matrix, -matrix])
    limits = np.append(region.row_upper, -region.row_lower)
    is_kept = np.isfinite(limits) & np.tile(region.row_lower != region.row_upper, 2)
    is_integer = np.array([is_integral(row) for row in rows[is_kept]], bool)
    return rows[is_kept], np.where(is_integer, np.floor(limits[is_kept]) + 0.5, limits[is_kept])
