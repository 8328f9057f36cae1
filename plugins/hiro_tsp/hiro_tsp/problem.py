"""The directed travelling salesman problem and its rows."""

import functools
import math
from collections.abc import Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import Floats, Indices, Problem, Row, Structure, Variable, option


@attrs.frozen
class Tsp(Problem):
    """A directed tour of all cities. Cost i * cities + j is that of going from i to j."""

    name: ClassVar[str] = "tsp"
    cities: int = option("The number of cities.", minimum=2)

    @property
    def size(self) -> int:
        return self.cities**2

    @property
    def arcs(self) -> Indices:
        return np.arange(self.size).reshape(self.cities, self.cities)

    @classmethod
    def examples(cls) -> Sequence[Self]:
        return [cls(5), cls(4), cls(2)]

    def dat_header(self) -> tuple[int, ...]:
        return (self.size,)

    @classmethod
    def from_dat_header(cls, header: tuple[int, ...]) -> Self | None:
        cities = math.isqrt(header[0])
        return cls(cities) if header == (cities**2,) else None


def assignment_structure(problem: Tsp) -> Structure:
    """Leave and enter every city once. This allows subtours."""
    arcs = problem.arcs
    rows = [Row(line, lower=1, upper=1) for line in (*arcs, *arcs.T)]
    return Structure(problem.size, rows, unused=arcs.diagonal())


def tour_structure(problem: Tsp) -> Structure:
    arcs = problem.arcs

    def subtour_rows(solution: Floats) -> list[Row]:
        tours = components(solution.reshape(arcs.shape))
        if len(tours) == 1:
            return []
        return [Row(arcs[np.ix_(tour, tour)], upper=len(tour) - 1) for tour in tours]

    compact = functools.partial(_compact, problem)
    return attrs.evolve(
        assignment_structure(problem), separate=subtour_rows, compact=compact, equivalent=compact
    )


def components(adjacency: Floats) -> list[Indices]:
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(adjacency > 0.5, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _compact(problem: Tsp) -> Structure:
    """Miller, Tucker and Zemlin's positions, with Desrochers and Laporte's lifting."""
    cities = problem.cities
    arcs = problem.arcs
    position = problem.size - 1 + np.arange(cities)  # city 0 has none
    base = assignment_structure(problem)
    order_rows = [
        Row(
            [position[i], position[j], arcs[i, j], arcs[j, i]],
            [1, -1, cities - 1, cities - 3],
            upper=cities - 2,
        )
        for i in range(1, cities)
        for j in range(1, cities)
        if i != j
    ]
    positions = [Variable(1, cities - 1)] * (cities - 1)
    return attrs.evolve(base, rows=[*base.rows, *order_rows], auxiliary=positions)
