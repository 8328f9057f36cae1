"""The compiled step of lattice enumeration, which takes a batch of nodes one level down.

A node fixes the coefficients of the first few basis vectors. It holds a solution only if its affine
subspace meets the box. A vector u that is orthogonal to the other basis vectors proves the
contrary if u·y, which is constant on the subspace, exceeds the maximum of u·y over the box.

Each node inherits such a vector from its parent, and improves it by a few gradient steps on the
dual of finding the subspace's shortest point in the box. Those steps are in single precision,
since they only propose u. Every bound is in double precision.

Within the kernels an array has a column for each node, so that all loops are vectorised.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.runtime.kernels import kernel

_LANES = 96
"""This many nodes are evaluated together, which keeps their arrays in the processor's cache."""
_MIN_LANES = 32
"""A smaller batch is padded to a multiple of this."""
_FIRST_STEP = 6.0
"""A child's dual begins as its parent's, plus this times the child's distance from the centre."""
_STEP_LENGTH = np.float32(2.2)
_MOMENTUM = np.float32(0.5)
_PROBES = (-9.0, -3.0, -1.0, 1.0, 3.0, 9.0)
"""Each of these multiples of the next direction, added to the dual, bounds the next coefficient."""


class Frame(NamedTuple):
    """A shifted lattice and the box that its wanted points lie in. Vectors have m coordinates."""

    origin: Floats
    """The lattice point whose coefficients are all zero."""
    basis: Floats
    """The basis, of shape (rank, m), in the order of branching."""
    directions: Floats
    """Orthonormal rows, of the same shape. Those from any row on span the same rows of `basis`."""
    lower: Floats
    upper: Floats
    normal: Floats
    """A vector that is orthogonal to the lattice, and positive on the one-sided coordinates."""
    inverse_normal: Floats
    """The reciprocals of those positive entries, and zero elsewhere."""
    margin: float
    """The rounding error of a bound is at most this times the lengths of the vectors in it."""


class Nodes(NamedTuple):
    """Open nodes of one level. The first axis of each array is the node."""

    duals: Floats
    """Each node's vector u, of shape (nodes, m), in single precision."""
    coefficients: Floats
    """The fixed coefficients, of shape (nodes, level), in single precision."""
    first: Floats
    """The smallest value that the next coefficient can have."""
    children: Floats
    """The number of values that it can have."""
    centre: Floats
    """Its fractional value at the node's shortest point."""
    score: Floats
    """An estimate of half the squared length of that point. Solutions are likelier if it is low."""


@kernel(inner=True, fastmath=True)
def _bound_over_box(
    frame: Frame, duals: Floats, direction: Floats, weight: float, bounds: Floats
) -> None:
    """Set `bounds` to upper bounds on (dual + weight * direction)·y over the wanted points.

    A multiple of the normal is taken out first, which makes the one-sided coordinates negative.
    Their upper bounds, which are loose, then play no part.
    """
    size, lanes = duals.shape
    multiples = np.zeros(lanes)
    constant = 0.0
    length = 0.0
    for j in range(size):
        constant += frame.normal[j] * frame.origin[j]
        length += abs(frame.normal[j])
        inverse = frame.inverse_normal[j]
        if inverse > 0:
            shift = weight * direction[j]
            row = duals[j]
            for lane in range(lanes):
                ratio = (row[lane] + shift) * inverse
                so_far = multiples[lane]
                multiples[lane] = ratio if ratio > so_far else so_far
    for lane in range(lanes):
        bounds[lane] = multiples[lane] * (constant + length * frame.margin)
    for j in range(size):
        shift = weight * direction[j]
        normal = frame.normal[j]
        lower = frame.lower[j]
        upper = frame.upper[j]
        row = duals[j]
        for lane in range(lanes):
            entry = row[lane] + shift - multiples[lane] * normal
            bounds[lane] += entry * (upper if entry > 0 else lower)


@kernel(inner=True, fastmath=True)
def _improve_duals(frame: Frame, free: Floats, points: Floats, duals: Floats, steps: int) -> None:
    """Take gradient steps with momentum, which keep the duals orthogonal to the rows of `free`."""
    size, lanes = duals.shape
    velocity = np.zeros((size, lanes), np.float32)
    along = np.zeros((size, lanes), np.float32)
    weights = np.empty((len(free), lanes), np.float32)
    for step in range(steps + 1):
        for j in range(size):
            lower = np.float32(frame.lower[j])
            upper = np.float32(frame.upper[j])
            row = duals[j]
            speed = velocity[j]
            excess = along[j]
            point = points[j]
            for lane in range(lanes):
                move = speed[lane] - excess[lane]
                dual = row[lane] + move
                clipped = lower if dual < lower else dual
                clipped = upper if clipped > upper else clipped
                row[lane] = dual
                speed[lane] = _MOMENTUM * move + _STEP_LENGTH * (point[lane] - clipped)
        if step < steps:
            np.dot(free, velocity, weights)
            np.dot(free.T, weights, along)


@kernel(inner=True, fastmath=True)
def _evaluate(frame: Frame, proposed: Floats, coefficients: Floats, steps: int) -> Floats:
    """Improve the duals of a batch in place, and bound each node's next coefficient.

    The result has four rows: the fields `first`, `children`, `centre` and `score` of `Nodes`.
    """
    size, lanes = proposed.shape
    level = len(coefficients) - 1
    free = frame.directions[level:]
    direction = frame.directions[level]
    # The origin has the coefficient 1, in the first row.
    generators = np.empty((level + 1, size))
    for j in range(size):
        generators[0, j] = frame.origin[j]
        for i in range(level):
            generators[i + 1, j] = frame.basis[i, j]
    points = np.dot(generators.T, coefficients)
    _improve_duals(frame, free.astype(np.float32), points.astype(np.float32), proposed, steps)

    duals = proposed.astype(np.float64)
    along = np.dot(free.T, np.dot(free, duals))
    activity = np.zeros(lanes)
    norm = np.zeros(lanes)
    position = np.zeros(lanes)
    result = np.zeros((4, lanes))
    centre = result[2]
    score = result[3]
    length = 0.0
    for j in range(size):
        lower = frame.lower[j]
        upper = frame.upper[j]
        entry = direction[j]
        length += entry * frame.basis[level, j]
        row = duals[j]
        excess = along[j]
        point = points[j]
        for lane in range(lanes):
            norm[lane] += abs(row[lane])
            row[lane] -= excess[lane]
        for lane in range(lanes):
            activity[lane] += row[lane] * point[lane]
            position[lane] += entry * point[lane]
        for lane in range(lanes):
            clipped = lower if row[lane] < lower else row[lane]
            clipped = upper if clipped > upper else clipped
            centre[lane] += entry * clipped
            score[lane] += clipped * (clipped / 2 - row[lane])

    bounds = np.empty(lanes)
    # The direction alone gives a first range, however poor the duals are.
    ends = np.empty((2, 1))
    for side in range(2):
        _bound_over_box(frame, np.zeros((size, 1)), direction, 2.0 * side - 1, ends[side])
    lowest = np.empty(lanes)
    highest = np.empty(lanes)
    for lane in range(lanes):
        lowest[lane] = (-ends[0, 0] - frame.margin - position[lane]) / length
        highest[lane] = (ends[1, 0] + frame.margin - position[lane]) / length
    for weight in _PROBES:
        _bound_over_box(frame, duals, direction, weight, bounds)
        for lane in range(lanes):
            error = (norm[lane] + abs(weight)) * frame.margin
            end = ((bounds[lane] + error - activity[lane]) / weight - position[lane]) / length
            if weight > 0:
                highest[lane] = min(highest[lane], end)
            else:
                lowest[lane] = max(lowest[lane], end)
    for lane in range(lanes):
        result[0, lane] = np.ceil(lowest[lane])
        result[1, lane] = np.floor(highest[lane]) - result[0, lane] + 1
        centre[lane] = (centre[lane] - position[lane]) / length
        score[lane] += activity[lane]
    return result


@kernel()
def branch(frame: Frame, parents: Nodes, children: Nodes, origins: Floats, steps: int) -> int:
    """Evaluate all children of the parents, and return how many of them stay open.

    Those are written to `children`, and the index of each one's parent to `origins`. If `children`
    is of level 0, the one parent stands for the root itself.
    """
    size = len(frame.origin)
    level = children.coefficients.shape[1]
    push = np.zeros(size, np.float32)
    if level:
        length = np.dot(frame.directions[level - 1], frame.basis[level - 1])
        for j in range(size):
            push[j] = _FIRST_STEP * length * frame.directions[level - 1, j]
    total = len(origins)
    parent = 0
    taken = 0
    count = 0
    for begin in range(0, total, _LANES):
        used = min(_LANES, total - begin)
        lanes = min(_LANES, used + -used % _MIN_LANES)
        duals = np.zeros((size, lanes), np.float32)
        coefficients = np.zeros((level + 1, lanes))
        sources = np.empty(lanes, np.int64)
        for lane in range(used):
            while taken >= parents.children[parent]:
                parent += 1
                taken = 0
            value = parents.first[parent] + taken
            taken += 1
            sources[lane] = parent
            distance = np.float32(value - parents.centre[parent])
            for j in range(size):
                duals[j, lane] = parents.duals[parent, j] + distance * push[j]
            for i in range(level - 1):
                coefficients[i + 1, lane] = parents.coefficients[parent, i]
            coefficients[level, lane] = value
            coefficients[0, lane] = 1.0
        result = _evaluate(frame, duals, coefficients, steps)
        for lane in range(used):
            if result[1, lane] <= 0:
                continue
            for j in range(size):
                children.duals[count, j] = duals[j, lane]
            for i in range(level):
                children.coefficients[count, i] = coefficients[i + 1, lane]
            children.first[count] = result[0, lane]
            children.children[count] = result[1, lane]
            children.centre[count] = result[2, lane]
            children.score[count] = result[3, lane]
            origins[count] = sources[lane]
            count += 1
    return count
