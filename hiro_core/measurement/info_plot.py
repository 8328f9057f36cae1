"""Writes the plot of `hiro info`. The drawing is imported late, as it needs matplotlib."""

from collections.abc import Mapping
from pathlib import Path

from hiro_core.formats.text import check_writable, replace_atomically, to_path
from hiro_core.measurement.info import Info
from hiro_core.model.errors import InputError, check_type
from hiro_core.model.version import version

_MAX_PLOTTED = 24


def check_plot(path: Path, instances: int) -> None:
    """Refuse a plot that cannot be made, before any work is done."""
    if not 0 < instances <= _MAX_PLOTTED:
        raise InputError(f"{path}: a plot takes 1 to {_MAX_PLOTTED} instances, not {instances}")
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: the plot's name must end in .png")
    if not version("matplotlib"):
        raise InputError("a plot needs matplotlib; run: pip install matplotlib")
    check_writable(path)


def plot_info(infos: Mapping[str, Info], path: str | Path) -> None:
    """Draw each instance's costs before and after, and the values of its best solutions.

    Args:
        infos: Up to 24, each by the title of its row.
        path: Ends in .png.

    Raises:
        InputError: The path cannot be written, or matplotlib is not installed.
    """
    check_type("infos", infos, Mapping, 'write {"title": hiro.info(instance)}')
    for found in infos.values():
        check_type("each of infos", found, Info)
    check_plot(path := to_path(path), len(infos))
    from hiro_core.measurement.info_figure import draw

    with replace_atomically(path) as scratch:
        scratch.write_bytes(draw(infos))
