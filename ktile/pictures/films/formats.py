"""Film files: which formats there are, and writing frames into them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from PIL import Image
from PIL.PngImagePlugin import Blend

from ktile.files.atomic import writing
from ktile.files.paths import extension
from ktile.pictures.palette import WHITE
from ktile.pictures.scene import Scene
from ktile.pictures.text import fonts
from ktile.pictures.writers import pdf
from ktile.pictures.writers.png import indexed, text_chunk
from ktile.pictures.writers.raster import paint_squares, rasterize
from ktile.pictures.writers.vector import Squares, group
from ktile.progress import Progress

MOST_FPS = 50  # browsers slow a faster GIF down
LONGEST_SIDE = 16_383  # pixels; WebP's limit
BYTES_PER_PIXEL = 8  # Pillow's writers hold every frame, some of them twice, at four bytes a pixel

_MOST_SHAPES_ON_A_PAGE = 50_000  # of a PDF; with more, turning the pages of a talk would lag

# Flat colors with smooth edges are at most so many. Pillow's slower way to a palette suits more.
_MOST_EDGE_COLORS = 8192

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
_Writer: TypeAlias = Callable[[BinaryIO, list[Image.Image], int, str], None]


def _durations(count: int, fps: int, tick: int = 1) -> list[int]:
    """How long each frame shows. Its start is rounded to a tick, so that errors do not add up."""
    starts = [tick * round(1000 * frame / (fps * tick)) for frame in range(count)]
    return [end - start for start, end in pairwise(starts)] + [_LAST_FRAME]


def _save(file: BinaryIO, frames: list[Image.Image], durations: list[int], **options: Any) -> None:
    first, *rest = frames
    duration = durations if rest else durations[0]  # Pillow takes no list for a single frame
    first.save(file, save_all=True, append_images=rest, duration=duration, loop=0, **options)


def _gif(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
    # Pillow always merges equal frames, and fails if they last too long. So merge them first.
    distinct: list[Image.Image] = []
    durations: list[int] = []
    previous = None
    for frame, duration in zip(frames, _durations(len(frames), fps, _GIF_TICK), strict=True):
        if frame == previous:
            durations[-1] = min(durations[-1] + duration, _LONGEST_GIF_FRAME)
        else:
            distinct.append(indexed(frame, _MOST_EDGE_COLORS))
            durations.append(duration)
        previous = frame
    _save(file, distinct, durations, format="GIF", comment=provenance)


def _apng(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
    durations = _durations(len(frames), fps)
    # Older Pillows merge equal frames until their time overflows, unless the blending differs.
    # For opaque frames both kinds look the same, so they take turns from stretch to stretch.
    starts = accumulate(durations[:-1], initial=0)
    blends = [
        Blend.OP_OVER if (start // _APNG_STRETCH) % 2 else Blend.OP_SOURCE for start in starts
    ]
    info = text_chunk(provenance)
    options = {"blend": blends, "pnginfo": info, "dpi": frames[0].info.get("dpi")}
    _save(file, frames, durations, format="PNG", compress_level=3, **options)


def _webp(file: BinaryIO, frames: list[Image.Image], fps: int, provenance: str) -> None:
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
        write_frames([_frame(scene) for scene in counted()], fps, provenance, path)


def _squares(scene: Scene) -> Squares:
    if scene.shapes > _MOST_SHAPES_ON_A_PAGE:
        return paint_squares(scene)
    return [group(panel) for panel in scene.panels]


def _frame(scene: Scene) -> Image.Image:
    frame = rasterize(scene)
    frame.info["dpi"] = scene.dpi, scene.dpi
    return frame


def write_frames(frames: list[Image.Image], fps: int, provenance: str, path: Path) -> None:
    """Write a film that loops, and rests on its last frame."""
    size = max(frame.width for frame in frames), max(frame.height for frame in frames)
    for index, frame in enumerate(frames):
        if frame.size != size:
            frames[index] = Image.new(frame.mode, size, WHITE)
            frames[index].paste(frame)
            frames[index].info = frame.info
    write = _ANIMATIONS[extension(path, _ANIMATIONS)]
    with writing(path) as file:
        write(file, frames, fps, provenance)
