"""What all of HIRO's plots share. Import it late, as it needs the extra `plot`."""

import io
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats

STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_DOTS_PER_INCH = 110
_MAX_DOTS = 1500


def make_figure(width: float, height: float) -> Figure:
    """Return an empty figure with this size in inches."""
    return Figure(figsize=(width, height), dpi=_DOTS_PER_INCH, layout="constrained")


def render_png(figure: Figure) -> bytes:
    """Render a figure as PNG."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def sample_evenly(costs: ArrayLike) -> Floats:
    """Return as many costs as a scatter plot can show, evenly spaced."""
    flat = np.ravel(costs).astype(float)
    return flat[np.unique(np.linspace(0, len(flat) - 1, _MAX_DOTS).round().astype(int))]


def label_log_axes(*axes: Any) -> None:
    """Label logarithmic axes with plain numbers, and with enough of them on a short range."""
    for axis in axes:
        low, high = axis.get_view_interval()
        if high / low < 3:
            axis.set_major_locator(ticker.MaxNLocator(4))
        elif high / low < 100:
            steps = (1, 2, 5) if high / low > 10 else (1, 2, 3, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=20))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.7g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
