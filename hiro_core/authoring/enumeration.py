"""Every solution of a tiny problem, from its structure alone."""

from hiro_core.model.arrays import Solutions
from hiro_core.model.errors import HiroError
from hiro_core.model.structure import Structure
from hiro_core.search.generic import enumeration

_MAX_BINARIES = 200
_MAX_VECTORS = 20_000


def enumerate_vectors(structure: Structure) -> Solutions:
    """Return the 0-1 vectors that no single constraint rules out, without lazy constraints."""
    if structure.size > _MAX_BINARIES:
        raise HiroError("it is too large to enumerate; return smaller cases from examples()")
    found = enumeration.enumerate_feasible(
        structure.region, _MAX_VECTORS * structure.size, structure.size
    )
    if found is None:
        raise HiroError("it has too many solutions; return smaller cases from examples()")
    return found


row_keepers = enumerate_vectors
"""The recorder of each release, in tests/release, imports it by this name."""
