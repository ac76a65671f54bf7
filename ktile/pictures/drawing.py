"""What a view returns: painted squares, elements over them, and what the legend explains."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from ktile.pictures.elements import Element
from ktile.pictures.palette import Rgb
from ktile.pictures.scene import Painter

Symbol: TypeAlias = Literal["square", "outline", "line", "disc", "ring", "cross", "arrow"]


class KeyEntry(NamedTuple):
    """An entry of the legend. A square is filled and an outline is not."""

    label: str
    symbol: Symbol
    ink: Rgb


class Scale(NamedTuple):
    """Colors in equal bands, and labels by their place from 0 to 1."""

    title: str
    colors: Sequence[Rgb]
    ticks: dict[float, str]
    essential: bool = False  # shown unless the legend is switched off


class Drawing(NamedTuple):
    """A painter for each panel, and if wanted a list of elements for each, from the lowest up.

    The legend shows the `fills` as squares and the `inks` as lines, by their labels, and then
    the `key`. Without a crop, the page leaves `room` around the diamond, and more where a label
    needs it. A crop cuts the elements off, and drops the labels whose places are outside it.
    """

    painters: Sequence[Painter]
    fills: dict[str, Rgb] = {}  # noqa: RUF012 (never changed)
    inks: dict[str, Rgb] = {}  # noqa: RUF012
    scale: Scale | None = None
    elements: Sequence[Sequence[Element]] = ()
    key: Sequence[KeyEntry] = ()
    essential: bool = False  # the legend is shown unless it is switched off
    room: float = 0  # squares
    title: str = ""  # above the panels
    unit: int = 1  # squares in one unit of the axes
