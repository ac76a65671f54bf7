"""Film files: which formats there are, and writing frames into them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from PIL import GifImagePlugin, Image, ImageChops
from PIL.PngImagePlugin import Blend, PngInfo

from ktile.files.atomic import writing
from ktile.files.paths import extension
from ktile.pictures.palette import WHITE
from ktile.pictures.scene import Scene
from ktile.pictures.text import fonts
from ktile.pictures.writers import pdf
from ktile.pictures.writers.png import indexed
from ktile.pictures.writers.raster import paint_squares, rasterize
from ktile.pictures.writers.vector import Squares, group
from ktile.progress import Progress

MOST_FPS = 50  # browsers slow a faster GIF down
LONGEST_SIDE = 16_383  # pixels; WebP's limit
BYTES_PER_PIXEL = 8  # Pillow's writers hold every frame, some of them twice, at four bytes a pixel

_MOST_SHAPES_ON_A_PAGE = 50_000  # of a PDF; with more, turning the pages of a talk would lag

# Flat colors with smooth edges are at most so many. Pillow's slower way to a palette suits more.
_MOST_EDGE_COLORS = 8192
_STAYS_UNDER_THE_NEXT = 1  # GIF's code for what becomes of a frame
_GIF_END = b";"

# Times are in milliseconds. GIF and APNG have 16 bits for a frame's, which GIF counts in ticks.
_LAST_FRAME = 2000
_GIF_TICK = 10
_LONGEST_GIF_FRAME = 65_535 * _GIF_TICK
_APNG_STRETCH = 60_000  # with the frame that ends it, a stretch stays within 65,535

# The provenance has no <, > or &, so it is XML text as it stands. The id is XMP's fixed marker.
_XMP_PACKET = """<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:source>{provenance}</dc:source>
</rdf:Description>
</rdf:RDF>
</x:xmpmeta>
<?xpacket end="r"?>"""

# It takes the file, the frames, the frames a second, and the provenance.
_Writer: TypeAlias = Callable[[BinaryIO, Iterable[Image.Image], int, str], None]


def _durations(count: int, fps: int, tick: int = 1) -> list[int]:
    """How long each frame shows. Its start is rounded to a tick, so that errors do not add up."""
    starts = [tick * round(1000 * frame / (fps * tick)) for frame in range(count)]
    return [end - start for start, end in pairwise(starts)] + [_LAST_FRAME]


def _save(file: BinaryIO, frames: list[Image.Image], durations: list[int], **options: Any) -> None:
    first, *rest = frames
    duration = durations if rest else durations[0]  # Pillow takes no list for a single frame
    first.save(file, save_all=True, append_images=rest, duration=duration, loop=0, **options)


def _padded(frame: Image.Image, size: tuple[int, int]) -> Image.Image:
    """The frame at the top left of a page of this size."""
    if frame.size == size:
        return frame
    page = Image.new("RGB", size, WHITE)
    page.paste(frame)
    page.info = frame.info
    return page


def _of_one_size(drawn: Iterable[Image.Image]) -> list[Image.Image]:
    frames = list(drawn)
    size = max(frame.width for frame in frames), max(frame.height for frame in frames)
    for index, frame in enumerate(frames):  # in place, so that no second film is held
        frames[index] = _padded(frame, size)
    return frames


class _Change(NamedTuple):
    """The rectangle in which a frame differs from the one before. The frames count from 0."""

    frame: int
    corner: tuple[int, int]
    pixels: Image.Image


def _with_palette(image: Image.Image) -> Image.Image:
    image = indexed(image, _MOST_EDGE_COLORS)
    return image if image.mode == "P" else image.convert("P", palette=Image.Palette.ADAPTIVE)


def _gif(file: BinaryIO, frames: Iterable[Image.Image], fps: int, provenance: str) -> None:
    """Pillow's own loop takes longer than the drawing, so it only encodes the changes for us."""
    frames = iter(frames)
    first = shown = next(frames)
    changes = []
    count = 1
    for drawn in frames:
        size = max(shown.width, drawn.width), max(shown.height, drawn.height)
        frame = _padded(drawn, size)
        if box := ImageChops.difference(_padded(shown, size), frame).getbbox():
            changes.append(_Change(count, box[:2], _with_palette(frame.crop(box))))
        shown = frame
        count += 1
    opening = _with_palette(_padded(first, shown.size))
    changes.insert(0, _Change(0, (0, 0), opening))

    header, _ = GifImagePlugin.getheader(opening, info={"loop": 0, "comment": provenance})
    file.writelines(header)
    durations = _durations(count, fps, _GIF_TICK)
    ends = [change.frame for change in changes[1:]] + [count]
    for change, end in zip(changes, ends, strict=True):
        options = {
            "duration": min(sum(durations[change.frame : end]), _LONGEST_GIF_FRAME),
            "disposal": _STAYS_UNDER_THE_NEXT,
            "include_color_table": True,
        }
        file.writelines(GifImagePlugin.getdata(change.pixels, change.corner, **options))
    file.write(_GIF_END)


def _apng(file: BinaryIO, drawn: Iterable[Image.Image], fps: int, provenance: str) -> None:
    frames = _of_one_size(drawn)
    durations = _durations(len(frames), fps)
    # Older Pillows merge equal frames until their time overflows, unless the blending differs.
    # For opaque frames both kinds look the same, so they take turns from stretch to stretch.
    starts = accumulate(durations[:-1], initial=0)
    blends = [
        Blend.OP_OVER if (start // _APNG_STRETCH) % 2 else Blend.OP_SOURCE for start in starts
    ]
    info = PngInfo()
    info.add_text("ktile", provenance)  # uncompressed: Pillow will not unpack a long chunk
    options = {"blend": blends, "pnginfo": info, "dpi": frames[0].info.get("dpi")}
    _save(file, frames, durations, format="PNG", compress_level=3, **options)


def _webp(file: BinaryIO, drawn: Iterable[Image.Image], fps: int, provenance: str) -> None:
    frames = _of_one_size(drawn)
    durations = _durations(len(frames), fps)
    xmp = _XMP_PACKET.format(provenance=provenance).encode()
    effort = {"method": 1, "quality": 30}  # in a lossless file, both only trade time for size
    _save(file, frames, durations, format="WEBP", xmp=xmp, lossless=True, **effort)


_ANIMATIONS: dict[str, _Writer] = {".gif": _gif, ".png": _apng, ".apng": _apng, ".webp": _webp}
FORMATS = (*_ANIMATIONS, ".pdf")


def check_text(caption: str | None, path: Path) -> list[str]:
    """Refuse a caption that the film cannot show, and return notes on it."""
    check = pdf.check_text if extension(path, FORMATS) == ".pdf" else fonts.check_glyphs
    return check(caption or "")


def write_scenes(
    scenes: Iterable[Scene], fps: int, provenance: str, path: Path, progress: Progress | None = None
) -> None:
    """Write a film, or a PDF with a page for each scene. `progress` is told each one's pixels.

    All frames get the size of the largest, and a smaller one lies at the top left.
    """

    def counted() -> Iterator[Scene]:
        for scene in scenes:
            yield scene
            if progress:
                progress(scene.width * scene.height)

    if extension(path, FORMATS) == ".pdf":
        content = pdf.pdf_pages(((scene, _squares(scene)) for scene in counted()), provenance)
        with writing(path) as file:
            file.write(content)
    else:
        write_frames(map(_frame, counted()), fps, provenance, path)


def _squares(scene: Scene) -> Squares:
    if scene.shapes > _MOST_SHAPES_ON_A_PAGE:
        return paint_squares(scene)
    return [group(panel) for panel in scene.panels]


def _frame(scene: Scene) -> Image.Image:
    frame = rasterize(scene)
    frame.info["dpi"] = scene.dpi, scene.dpi
    return frame


def write_frames(frames: Iterable[Image.Image], fps: int, provenance: str, path: Path) -> None:
    """Write a film that loops, and rests on its last frame."""
    write = _ANIMATIONS[extension(path, _ANIMATIONS)]
    with writing(path) as file:
        write(file, frames, fps, provenance)
