"""Maps the points below a cutoff into a space where they form a round body, and reduces the basis.

Each binary and each relevant inequality is a coordinate. It is centred and scaled as at a weighted
analytic centre, so short lattice vectors are those along which the body is long. These choices
affect only the speed. Proofs rest on the box, and on the margin for rounding errors.
"""

import attrs
import numpy as np

from hiro_core.lattice.branching import Frame
from hiro_core.lattice.polytope import Polytope
from hiro_core.lattice.reduction import reduce_basis
from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.errors import IllConditioned
from hiro_core.numerics.precision import EPSILON

_NEWTON_STEPS = 24
_UNWEIGHTED_STEPS = 8
_MAX_SHARE_TO_BOUNDARY = 0.7
_BOUND_PADDING = 0.005
_CONSTRAINT_PADDING = 1e-3
_SCENARIO_PADDING = 1e-4
"""For centring, each inequality is loosened by such a share of its largest coefficient."""
_MIN_LEVERAGE_SHARE = 0.01
"""An inequality with less than this share of the largest leverage is checked only at the leaves."""
_MAX_INEQUALITIES_PER_RANK = 3
_BINARY_SCALE = 2.0
_MAX_BINARY_SCALE = 12.0
"""These are the median and the largest distance between a binary's two values."""
_MAX_COEFFICIENT = 1e7
"""Single precision holds the integers up to this exactly."""
_MIN_NORMAL_ENTRY = 1e-3
"""A smaller entry of the normal would need a huge multiple of it to have any effect."""
_TINY = 1e-12


@attrs.frozen(eq=False)
class Body:
    """The points of a polytope up to a cutoff, as inequalities sides - rows @ x >= 0.

    The scenarios come first. The bounds of the binaries are not among the rows.
    """

    polytope: Polytope
    cutoff: float
    rows: Floats
    sides: Floats
    centre: Floats
    """The weighted analytic centre, of shape (free,)."""
    slacks: Floats
    weights: Floats
    """These two have an entry for each lower bound, then each upper bound, then each row."""
    leverages: Floats
    """How much each row shapes the body, as a share of the largest leverage."""

    @classmethod
    def build(cls, polytope: Polytope, cutoff: float, inside: Floats) -> "Body":
        """Find the centre by Newton's method, from a point that is in the body or on its boundary.

        An inequality's weight is the root of its leverage, so that many redundant ones do not
        push the centre away.
        """
        rows, sides, padding = _list_inequalities(polytope, cutoff)
        size = len(inside)
        normals = np.vstack([-np.eye(size), np.eye(size), rows])
        slacks = np.concatenate([np.zeros(size), np.ones(size), sides]) - normals @ inside
        slacks = slacks.clip(0) + np.append(np.full(2 * size, _BOUND_PADDING), padding)
        along = normals @ polytope.basis.T
        weights = np.ones(len(slacks))
        shift = np.zeros(len(polytope.basis))
        for step in range(_NEWTON_STEPS):
            scaled = along / slacks[:, None]
            hessian = (scaled.T * weights) @ scaled
            inverse = np.linalg.inv(hessian + _TINY * np.diag(hessian.diagonal()))
            move = -inverse @ (weights @ scaled)
            move *= _MAX_SHARE_TO_BOUNDARY / max((scaled @ move).max(), _MAX_SHARE_TO_BOUNDARY)
            shift += move
            slacks = slacks - along @ move
            if step >= _UNWEIGHTED_STEPS:
                leverages = weights * ((scaled @ inverse) * scaled).sum(axis=1)
                leverages = (leverages / leverages.max()).clip(_TINY)
                weights = np.sqrt(weights * np.sqrt(leverages))
        centre = inside + shift @ polytope.basis
        return cls(polytope, cutoff, rows, sides, centre, slacks, weights, leverages[2 * size :])


def _list_inequalities(polytope: Polytope, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """Return the rows and sides of a `Body`, and by how much to loosen each for centring."""
    varies = (polytope.matrix @ polytope.basis.T).any(axis=1)
    has_upper = varies & np.isfinite(polytope.upper)
    has_lower = varies & np.isfinite(polytope.lower)
    rows = np.vstack([polytope.costs, polytope.matrix[has_upper], -polytope.matrix[has_lower]])
    sides = np.concatenate(
        [cutoff + polytope.offsets, polytope.upper[has_upper], -polytope.lower[has_lower]]
    )
    is_scenario = np.arange(len(rows)) < len(polytope.costs)
    largest = np.abs(rows @ polytope.basis.T).max(axis=1)
    shares = np.where(is_scenario, _SCENARIO_PADDING, _CONSTRAINT_PADDING)
    return rows, sides, shares * np.where(largest > 0, largest, 1)


@attrs.frozen(eq=False)
class Embedding:
    """A frame, and the way back from its coefficients to the polytope's points."""

    frame: Frame
    origin: Indices
    basis: Indices
    """The frame's origin and basis in terms of the binaries."""
    cutoff: float
    cutoff_slopes: Floats
    """How fast each lower bound of the box rises as the cutoff falls."""

    @classmethod
    def build(cls, body: Body, slack_scale: float, block_size: int, basis: Indices) -> "Embedding":
        """Embed a body, and reduce the basis.

        Args:
            body: The points that are wanted.
            slack_scale: The weight of the inequalities' coordinates beside those of the binaries.
            block_size: The block size of BKZ.
            basis: Any basis of the polytope's lattice. One of a similar body saves time.
        """
        polytope = body.polytope
        size = len(body.centre)
        ranked = np.argsort(-body.leverages, kind="stable")
        ranked = ranked[: _MAX_INEQUALITIES_PER_RANK * len(basis)]
        kept = ranked[body.leverages[ranked] >= _MIN_LEVERAGE_SHARE]

        def merge_bounds(values: Floats, sign: int) -> Floats:
            """Return an entry for each coordinate, given one for each inequality."""
            merged = values[:size] + sign * values[size : 2 * size]
            return np.append(merged, values[2 * size + kept])

        scales = np.sqrt(merge_bounds(body.weights / body.slacks**2, 1))
        scales[size:] *= slack_scale
        scales *= _BINARY_SCALE / np.median(scales[:size])
        scales[:size] = scales[:size].clip(None, _MAX_BINARY_SCALE)
        # A coordinate is a binary or a slack, less its value at the centre, times its scale.
        forms = np.vstack([np.eye(size), -body.rows[kept]])
        lowest = np.append(np.zeros(size), -body.sides[kept])
        highest = forms.clip(0).sum(axis=1)
        at_centre = forms @ body.centre

        basis = reduce_basis(basis @ forms.T * scales, block_size) @ basis
        vectors = basis @ forms.T * scales
        directions, triangle = np.linalg.qr(vectors.T)
        directions *= np.sign(triangle.diagonal())
        # An origin near the centre keeps the coefficients small.
        nearest = np.linalg.lstsq(basis.T, body.centre - polytope.origin)[0]
        origin = polytope.origin + np.rint(nearest).astype(np.int64) @ basis
        normal = merge_bounds(body.weights / body.slacks, -1) / scales
        for _ in range(2):  # the second pass removes the rounding errors of the first
            normal -= directions @ (normal @ directions)
        is_one_sided = (np.arange(len(normal)) >= size) & (normal > _MIN_NORMAL_ENTRY)
        inverse_normal = np.divide(1, normal, np.zeros_like(normal), where=is_one_sided)

        frame = Frame(
            origin=(forms @ origin - at_centre) * scales,
            basis=vectors[::-1].copy(),
            directions=directions.T[::-1].copy(),
            lower=(lowest - at_centre) * scales,
            upper=(highest - at_centre) * scales,
            normal=normal,
            inverse_normal=inverse_normal,
            margin=0.0,
        )
        magnitudes = np.abs(forms) * scales[:, None]
        margin = _bound_rounding_error(frame, magnitudes, lowest * scales, origin, basis[::-1])
        is_scenario = np.append(np.zeros(size), kept < len(polytope.costs))
        return cls(
            frame._replace(margin=margin), origin, basis[::-1], body.cutoff, scales * is_scenario
        )

    def tighten(self, cutoff: float) -> Frame:
        """Return the frame for a lower cutoff. Its nodes are those of this one."""
        rise = self.cutoff_slopes * max(self.cutoff - cutoff, 0)
        return self.frame._replace(lower=self.frame.lower + rise)


def _bound_rounding_error(
    frame: Frame, magnitudes: Floats, sides: Floats, origin: Indices, basis: Indices
) -> float:
    """Return the frame's margin. The manual's page on algorithms derives it.

    Args:
        frame: The frame, as it was computed.
        magnitudes: The absolute coefficients of each coordinate, of shape (m, free).
        sides: The scaled sides that the box's lower bounds came from.
        origin: The frame's origin in terms of the binaries.
        basis: Its basis in the same terms.
    """
    rank, size = frame.basis.shape
    # A solution's coefficients are its distance from the origin times a right inverse of the basis.
    inverse = np.linalg.pinv(basis)
    ranges = np.abs((1 / 2 - origin) @ inverse) + np.abs(inverse).sum(axis=0) / 2
    residual = np.abs(basis @ inverse - np.eye(rank)).sum(axis=0).max()
    if residual * (ranges.max() + 1) > 1 / 2 or ranges.max() > _MAX_COEFFICIENT:
        raise IllConditioned("lattice enumeration failed: its basis is too ill-conditioned")
    max_coefficients = ranges + 1
    reach = np.abs(origin) + max_coefficients @ np.abs(basis) + 2
    largest_term = np.linalg.norm(magnitudes @ reach + np.abs(sides))
    # Without rounding, each basis vector lies in the span of its direction and the later ones.
    spanned = np.triu(frame.basis @ frame.directions.T) @ frame.directions
    outside_span = max_coefficients @ np.linalg.norm(frame.basis - spanned, axis=1)
    skew = np.linalg.norm(frame.directions @ frame.directions.T - np.eye(rank))
    return float(4 * outside_span + (4 * skew * np.sqrt(rank) + 16 * size * EPSILON) * largest_term)
