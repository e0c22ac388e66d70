"""Boxes, wires and labels, which a page shows as SVG and a workbook as a picture. Lengths are in pixels, y down."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from rrap_pyomo.report.plots.results import font_families

WIRE_INK, TEXT_INK, FAINT_INK = "#44546a", "#1a1a1a", "#595959"
WIRE_WIDTH, _FONT_SIZE = 1.4, 12
_SHARPNESS = 2  # dots of a picture for each pixel, so that it prints well


class Rectangle(NamedTuple):
    """About its centre. It is a circle if its corner radius is half its sides."""

    x: float
    y: float
    width: float
    height: float
    fill: str = "#fff"
    stroke: str = WIRE_INK
    radius: float = 3
    dashed: bool = False


class Wire(NamedTuple):
    points: Sequence[tuple[float, float]]
    dashed: bool = False
    filled: bool = False  # as an arrowhead is


class Label(NamedTuple):
    """Centred on x, with its baseline at y."""

    x: float
    y: float
    text: str
    ink: str = TEXT_INK
    size: int = _FONT_SIZE
    bold: bool = False


class Group(NamedTuple):
    x: float
    y: float
    marks: Sequence["Mark"]
    tip: str = ""  # shown when it is pointed at


Mark = Rectangle | Wire | Label | Group


class Drawing(NamedTuple):
    marks: Sequence[Mark]
    width: float
    height: float


def placed(
    marks: Iterable[Mark], x: float = 0, y: float = 0
) -> Iterator[tuple[Rectangle | Wire | Label, float, float]]:
    """Every mark but the groups, with the shift that its groups give it."""
    for mark in marks:
        if isinstance(mark, Group):
            yield from placed(mark.marks, x + mark.x, y + mark.y)
        else:
            yield mark, x, y


def png(drawing: Drawing) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D

    figure = Figure(figsize=(drawing.width / 72, drawing.height / 72), dpi=72 * _SHARPNESS)  # a point for a pixel
    to_dots = Affine2D().translate(0, -drawing.height).scale(_SHARPNESS, -_SHARPNESS)
    for order, (mark, dx, dy) in enumerate(placed(drawing.marks)):
        artist = _text_artist(mark) if isinstance(mark, Label) else _patch_artist(mark)
        artist.set(transform=Affine2D().translate(dx, dy) + to_dots, zorder=order)
        figure.add_artist(artist)
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that no installed font has is drawn as a box. The tables beside the picture have the name in full.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi="figure", facecolor="white")
    return image.getvalue()


def _text_artist(label: Label) -> Any:
    from matplotlib.text import Text

    text = Text(label.x, label.y, " ".join(label.text.split()), ha="center", parse_math=False, usetex=False)
    # matplotlib's own font is a tenth wider than the page's.
    text.set(color=label.ink, size=0.9 * label.size, weight="bold" if label.bold else "normal")
    text.set_fontfamily(font_families(label.text))
    return text


def _patch_artist(mark: Rectangle | Wire) -> Any:
    from matplotlib.patches import FancyBboxPatch, Polygon

    line: Any = (0, (3, 1.5)) if mark.dashed else "solid"
    if isinstance(mark, Wire):
        return Polygon(mark.points, closed=False, fill=mark.filled, color=WIRE_INK, linewidth=WIRE_WIDTH, ls=line)
    corner, style = (mark.x - mark.width / 2, mark.y - mark.height / 2), f"round,pad=0,rounding_size={mark.radius}"
    return FancyBboxPatch(corner, mark.width, mark.height, style, fc=mark.fill, ec=mark.stroke, ls=line)
