"""The look of all figures, and their way into the page."""

from __future__ import annotations

import base64
import io
import textwrap
import warnings

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

INK = "#28323c"
FAINT = "#6b7682"
COLORS = ("#d9822b", "#2a9d78", "#2563ad", "#b8447f", "#7a5cc4", "#8a6d3b", "#3aa7c9", "#555555")

_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial", "sans-serif"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#b4bcc4",
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 7),
    "axes.formatter.offset_threshold": 6,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "grid.color": "#e9ecef",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "macrofe",
}

# A user's matplotlibrc may ask for TeX, which would read labels as commands.
matplotlib.rcdefaults()
matplotlib.rcParams.update(_STYLE)


def new_figure(width: float, height: float) -> Figure:
    """The size is in inches."""
    figure = Figure(figsize=(width, height))
    FigureCanvasAgg(figure)
    return figure


def literal(text: str, width: int = 48) -> str:
    """A label that matplotlib shows as it is, on at most three lines."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(printable, width, max_lines=3, placeholder="…").replace("$", r"\$")


def address_of(figure: Figure, kind: str) -> str:
    """A data URL; the kind is png or svg."""
    data = io.BytesIO()
    with warnings.catch_warnings():
        # The browser sets the text of an SVG, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(data, format=kind, dpi=170, bbox_inches="tight", pad_inches=0.06,
                       metadata={"Date": None} if kind == "svg" else None)
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{base64.b64encode(data.getvalue()).decode()}"
