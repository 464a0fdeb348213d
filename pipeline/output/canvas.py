"""Matplotlib without its global state: the common look, and files that are the same every time."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..files import atomic
from .theme import COLOURS, OTHER_SERIES

LOOK: dict[Any, Any] = {
    "font.size": 9.5,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.hinting": "no_hinting",  # so that text is as wide as `lettering` reckons
    "text.color": COLOURS["ink"],
    "axes.labelcolor": COLOURS["muted"],
    "axes.edgecolor": COLOURS["main_road"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(OTHER_SERIES)})",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 12),
    "grid.color": COLOURS["outside"],
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "evenreach",
}
_lock = threading.RLock()


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """A figure of so many inches, to be drawn and saved inside the block."""
    with _lock, mpl.style.context(["default", LOOK]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure((width, height))


def save_png(figure: Figure, path: Path, dpi: int = 150) -> None:
    with atomic(path) as draft:
        draft.write_bytes(_png(figure, dpi))


def png_address(figure: Figure, dpi: int) -> str:
    """The figure as an address that an <img> can show offline."""
    return "data:image/png;base64," + base64.b64encode(_png(figure, dpi)).decode()


def _png(figure: Figure, dpi: int) -> bytes:
    """With a palette, which makes the file a third of the size."""
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(dpi)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(file, format="PNG", compress_level=4)
    return file.getvalue()


def svg_address(figure: Figure) -> str:
    """The figure as an address that an <img> can show offline."""
    text = io.BytesIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return "data:image/svg+xml;base64," + base64.b64encode(text.getvalue()).decode()
