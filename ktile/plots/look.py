"""A plot's options, checked. Those that pictures have too mean the same here."""

from dataclasses import dataclass
from typing import Any

from ktile.errors import ParameterError, one_of
from ktile.pictures.lengths import USUAL_FONT_SIZE, Length, usual_font_size
from ktile.pictures.style import Style

PALETTES = ("default", "gray")


@dataclass(frozen=True)
class Look:
    """How a plot is drawn. Build one from the flags with `Look.of`."""

    size: int | None = None  # pixels across
    width: Length | None = None
    font_size: Length | None = None
    caption: str | None = ""  # "" for the parameters, and None for no caption
    titles: bool = True  # of the panels
    legend: bool = True
    axes: bool = True
    is_gray: bool = False

    @classmethod
    def of(
        cls, *, palette: str, no_caption: bool, titles: bool, legend: bool, axes: bool, **flags: Any
    ) -> "Look":
        """`flags` are size, width, font_size and caption, which are checked as for a picture."""
        style = Style.of(**flags)
        caption = style.caption
        if no_caption and caption is not None:
            raise ParameterError("--caption cannot go with --no-caption")
        if caption is None and titles and not no_caption:
            caption = ""
        is_gray = one_of("a plot's palette", palette, PALETTES) == "gray"
        return cls(style.size, style.width, style.font_size, caption, titles, legend, axes, is_gray)

    def flags(self) -> list[str]:
        """The command-line flags that give this look."""
        is_usual_caption = self.caption == "" and self.titles
        caption = None if is_usual_caption else self.caption
        style = Style(size=self.size, width=self.width, font_size=self.font_size, caption=caption)
        is_given = {
            "--no-caption": self.caption is None,
            "--no-titles": not self.titles,
            "--no-legend": not self.legend,
            "--no-axes": not self.axes,
            "--palette=gray": self.is_gray,
        }
        return style.flags() + [flag for flag, given in is_given.items() if given]

    @property
    def em(self) -> float:
        """The size of the text, in points."""
        if self.font_size:
            return self.font_size.points
        if self.width:
            return usual_font_size(self.width)
        return USUAL_FONT_SIZE
