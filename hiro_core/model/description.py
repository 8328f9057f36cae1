"""What a problem says about itself, beside its constraints."""

from collections.abc import Iterable, Sequence

import attrs


def _to_texts(items: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, items))


def _to_namings(namings: Iterable[Iterable[object]]) -> tuple[tuple[str, ...], ...]:
    return tuple(map(_to_texts, namings))


@attrs.frozen(kw_only=True)
class Description:
    """The answer to `hiro_describe`.

    Attributes:
        labels: A name for each binary, and then perhaps for each auxiliary variable. Cost tables
            are matched by them, solutions are shown by them, and exports keep them.
        aliases: Further lists of names for the binaries, by which tables are matched too.
        maximises: Its numbers are profits, so its criterion is max-min unless another is asked for.
        allows_nothing: Setting every binary to 0 is a solution. No costs to minimise can make that
            hard, so `generate` and `import` then take only max-min.
        negative_costs: Its solve hooks are right for costs of any sign. Max-min negates the
            profits, and without this the core solves those tasks from the constraints alone.
        remarks: Lines on how its file was read, which `hiro import` prints.
    """

    labels: Sequence[str] = attrs.field(default=(), converter=_to_texts)
    aliases: Sequence[Sequence[str]] = attrs.field(default=(), converter=_to_namings)
    maximises: bool = False
    allows_nothing: bool = False
    negative_costs: bool = False
    remarks: Sequence[str] = attrs.field(default=(), converter=_to_texts)


def make_unique(labels: Iterable[str]) -> list[str]:
    """Make labels unique: a repeat, as of a parallel arc, gets "#2", "#3" and so on."""
    repeats: dict[str, int] = {}
    for label in labels:
        name = label
        while name in repeats:
            repeats[label] += 1
            name = f"{label}#{repeats[label]}"
        repeats[name] = 1
    return list(repeats)
