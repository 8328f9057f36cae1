"""The frame of the report's figures: panels, their colours, and the caption that they share."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import matplotlib
import numpy as np

from hiro_core.formats.figures import make_figure, render_png
from hiro_core.model.arrays import Floats

MAX_PANELS = 24
ZERO = "Zero is drawn at half the least other value."


@attrs.frozen
class Plot:
    """One figure of the report, with its caption."""

    name: str
    title: str
    note: str
    png: bytes


@attrs.define
class Panel:
    """One set of axes to draw on."""

    axes: Any
    colours: Mapping[str, Any]
    captions: set[str]
    """The captions that the panels of one figure share."""

    def to_log_scale(self, values: list[float], among: list[float]) -> Floats:
        """Return values for a logarithmic axis, with zero at half the smallest of `among`."""
        floor = min(filter(None, among), default=2) / 2
        if 0 in values:
            self.captions.add(ZERO)
        return np.array([value or floor for value in values])

    def draw_steps(
        self,
        label: str,
        values: Floats,
        count: int,
        ends: tuple[float, float],
        style: str = "solid",
    ) -> float:
        """Draw the share of `count` that each of the sorted values reaches, and return the last.

        Only a solid line enters the legend.
        """
        shares = 100 * np.append(np.arange(len(values) + 1), len(values)) / count
        self.axes.step(
            [ends[0], *values, ends[1]],
            shares,
            where="post",
            color=self.colours[label],
            linestyle=style,
            label=wrap_label(label) if style == "solid" else None,
        )
        return float(shares[-1])


def wrap_label(label: str) -> str:
    """Wrap a label for a legend, which would leave out one that begins with an underscore."""
    return textwrap.fill(f" {label}" if label.startswith("_") else label, 32)


@attrs.frozen
class View:
    """A figure that is yet to be drawn."""

    name: str
    title: str
    draw: Callable[[Panel, Any], None]
    cases: Mapping[str, Any]
    """What each panel draws, by its title."""
    note: str = ""
    captions: Sequence[str] = ()
    """The sentences that its panels may ask for, in their order."""

    def plot(self, colours: Mapping[str, Any]) -> Plot:
        """Draw a panel for each case."""
        shown = list(self.cases.items())[:MAX_PANELS]
        captions = set[str]()
        across = min(len(shown), 2)
        down = -(-len(shown) // across)
        lines = max(len(content) if isinstance(content, dict) else 0 for _, content in shown)
        figure = make_figure(6.2 * across, min(max(3.0, 1 + 0.2 * lines), 9) * down)
        for number, (case, content) in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, number)
            axes.set_title(textwrap.fill(case, 48), fontsize=9)
            self.draw(Panel(axes, colours, captions), content)
            if axes.get_legend_handles_labels()[1]:
                legend = axes.legend(
                    loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
                )
                for handle in legend.get_lines():
                    handle.set_markersize(6)
        sentences = [self.note, *(caption for caption in self.captions if caption in captions)]
        if len(self.cases) > MAX_PANELS:
            sentences.append(f"The first {MAX_PANELS} of {len(self.cases)} cases are shown.")
        return Plot(self.name, self.title, " ".join(filter(None, sentences)), render_png(figure))


def assign_colours(names: list[str]) -> dict[str, Any]:
    """Return a colour for each distinct name."""
    palette = [*range(0, 20, 2), *range(1, 20, 2)]
    places = enumerate(dict.fromkeys(names))
    return {name: matplotlib.colormaps["tab20"](palette[k % 20]) for k, name in places}
