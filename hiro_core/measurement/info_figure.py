"""The picture of `hiro info`: a row of panels for each instance."""

from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np

from hiro_core.formats.figures import STYLE, label_log_axes, make_figure, render_png, sample_evenly
from hiro_core.measurement.info import Info
from hiro_core.robust.sense import Sense

_PANEL_INCHES = 3.3
_COLOURS = {"start": "tab:blue", "instance": "tab:orange"}


def draw(infos: Mapping[str, Info]) -> bytes:
    """Draw a row of panels for each instance, and return the image as PNG."""
    with matplotlib.rc_context(STYLE):
        across = 4 if any(found.start for found in infos.values()) else 2
        figure = make_figure(across * _PANEL_INCHES * 1.1, len(infos) * _PANEL_INCHES)
        rows = figure.subfigures(len(infos), 1, squeeze=False)[:, 0]
        for row, (title, found) in zip(rows, infos.items(), strict=True):
            row.suptitle(str(title), fontweight="bold")
            panels = row.subplots(1, 4 if found.start else 2)
            _draw_costs(row, panels[:-1], found)
            _draw_best_values(panels[-1], found)
        return render_png(figure)


def _draw_costs(row: Any, panels: Any, found: Info) -> None:
    """Draw the costs as heat maps on one scale, and each against its start if there is one."""
    instance = found.instance
    noun = "profit" if Sense.of(instance).maximises else "cost"
    tables = {f"{noun}s": instance.costs}
    if found.start and instance.start:
        before = instance.start.costs
        after = instance.costs
        tables = {f"{noun}s before": before, f"{noun}s after": after}
        panels[2].plot(
            sample_evenly(before), sample_evenly(after), ".", ms=2.5, color=_COLOURS["instance"]
        )
        panels[2].set(title=f"each {noun}", xlabel="before", ylabel="after")
    scale = {
        "vmin": min(t.min() for t in tables.values()),
        "vmax": max(t.max() for t in tables.values()),
    }
    extent = -0.5, instance.problem.size - 0.5, len(instance.costs) + 0.5, 0.5
    for axes, (title, table) in zip(panels, tables.items(), strict=False):
        image = axes.imshow(table, aspect="auto", interpolation="nearest", extent=extent, **scale)
        axes.set(
            title=title, xlabel="variable", ylabel="row" if instance.uncertainty else "scenario"
        )
        axes.locator_params(integer=True, min_n_ticks=1)
    row.colorbar(image, ax=panels[len(tables) - 1])


def _draw_best_values(axes: Any, found: Info) -> None:
    """Draw the best solutions' distances from their LP bound, since hardening shifts all values."""
    both = {"start": found.start, "instance": found.traits}
    known = {name: traits for name, traits in both.items() if traits and traits.best_values}
    sense = Sense.of(found.instance)
    has_bounds = all(traits.lp_bound is not None for traits in known.values())
    for name, traits in known.items():
        origin = (traits.lp_bound or 0.0) if has_bounds else traits.best_values[0]
        distances = sense.convert(np.array(traits.best_values) - origin)
        ranks = np.arange(1, len(distances) + 1)
        axes.plot(ranks, distances, ".-", ms=3, linewidth=1, color=_COLOURS[name], label=name)
    reference = "the LP bound" if has_bounds else "the best"
    axes.set(title="the best solutions found", xlabel="rank", xscale="log")
    axes.set_ylabel(f"value {sense.worse} {reference}")
    axes.set_ylim(bottom=0)
    if len(known) > 1:
        axes.legend(frameon=False)
    if not known:
        axes.text(0.5, 0.5, "none", ha="center", transform=axes.transAxes)
    label_log_axes(axes.xaxis)
