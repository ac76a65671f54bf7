"""A height function as a closed mesh of triangles, in STL or OBJ.

The solid's top is the graph (x, y, height), in squares. Walls go down from its rim to a flat base.
Each triangle's corners run counterclockwise as seen from outside.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ktile import machine
from ktile.diamond import Floats, Ints
from ktile.files.atomic import writing
from ktile.files.paths import reading
from ktile.tiling import KTiling
from ktile.tiling.heights import HeightProbes, particles_by_diagonal
from ktile.tiling.ktiling import caption_of
from ktile.version import VERSION

_MOST_STEPS = 256  # from the center to a corner, which gives up to 270,000 triangles
_BASE_THICKNESS = 1 / 20  # under the lowest point, as a share of the rank
_COPIES_OF_A_COLOR = 3  # its particles by diagonal, and their counts, take up to so much memory

_COMMENT = re.compile(rb"(?:# )?ktile \S+: ((?:mean )?height of color [ -~]*)")
_LONGEST_COMMENT = 300  # bytes
_STL_HEADER_BYTES = 80
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


class Mesh(NamedTuple):
    vertices: Floats  # rows (x, y, z)
    triangles: Ints  # rows of three vertices' indices

    def corners(self) -> Floats:
        """[triangle, corner, coordinate]"""
        return self.vertices[self.triangles]

    def normals(self) -> Floats:
        """For each triangle, the unit vector that points outwards."""
        first, second, third = self.corners().transpose(1, 0, 2)
        normals = np.cross(second - first, third - first)
        units: Floats = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        return units


class HeightMap(NamedTuple):
    """Heights on a square grid that is centered at the origin.

    Row 0 is on top, and NaN marks what lies outside the diamond.
    """

    heights: Floats
    spacing: int  # between neighboring points, in squares

    @classmethod
    def of(cls, tiling: KTiling, color: int) -> "HeightMap":
        """One color's heights, thinned as they are read. Colors count from 1."""
        rank = tiling.rank
        spacing = _thinning(rank, _MOST_STEPS)
        reach = rank - rank % spacing
        along = np.arange(-reach, reach + 1, spacing)
        x, y = np.meshgrid(along, along[::-1])
        inside = abs(x) + abs(y) <= rank + 1
        probes = HeightProbes.at(rank, x[inside], y[inside])
        planes = tiling.planes[:, color - 1]
        machine.require_memory(_COPIES_OF_A_COLOR * planes.nbytes, "a mesh of this tiling")
        heights = np.full(inside.shape, np.nan)
        heights[inside] = probes.heights(particles_by_diagonal(planes))
        return cls(heights, spacing)

    @property
    def steps(self) -> int:
        """From the center to the end of a row."""
        return len(self.heights) // 2

    def thinned(self, most_steps: int = _MOST_STEPS) -> "HeightMap":
        stride = _thinning(self.steps, most_steps)
        kept = slice(self.steps % stride, None, stride)  # with the center
        return HeightMap(self.heights[kept, kept], self.spacing * stride)


def _thinning(steps: int, most_steps: int) -> int:
    """The stride between kept points. Heights zigzag between neighbours, so it is 1 or even."""
    if steps <= most_steps:
        return 1
    return 2 * math.ceil(steps / (2 * most_steps))


def surface(height_map: HeightMap) -> Mesh:
    """The graph of the heights, which is the top of the solid."""
    heights, spacing = height_map
    inside = ~np.isnan(heights)
    along = spacing * (np.arange(len(heights)) - height_map.steps)
    x, y = np.meshgrid(along, along[::-1])
    vertices = np.column_stack([x[inside], y[inside], heights[inside]])
    index = np.full(heights.shape, -1)
    index[inside] = np.arange(len(vertices))

    # Each cell's corners, counterclockwise from the lower left.
    corners = index[1:, :-1], index[1:, 1:], index[:-1, 1:], index[:-1, :-1]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    corners_inside = (cells >= 0).sum(axis=1)
    whole = cells[corners_inside == 4]
    triangles = [whole[:, [0, 1, 2]], whole[:, [0, 2, 3]]]
    if spacing > 1:  # half cells give straight sides, where a coarse staircase would be false
        halves = cells[corners_inside == 3]
        triangles.append(halves[halves >= 0].reshape(-1, 3))
    return Mesh(vertices, np.concatenate(triangles))


def solid(top: Mesh) -> Mesh:
    """The surface, closed by walls and a base."""
    starts, ends = _rim(top).T
    x, _, z = top.vertices.T
    floor = math.floor(z.min() - _BASE_THICKNESS * x.max())
    feet = top.vertices[starts].copy()
    feet[:, 2] = floor
    vertices = np.concatenate([top.vertices, feet, [[0, 0, floor]]])

    foot_of = np.zeros(len(top.vertices), int)
    foot_of[starts] = len(top.vertices) + np.arange(len(starts))
    center = np.full(len(starts), len(vertices) - 1)
    upper_walls = np.column_stack([ends, starts, foot_of[starts]])
    lower_walls = np.column_stack([ends, foot_of[starts], foot_of[ends]])
    base = np.column_stack([center, foot_of[ends], foot_of[starts]])  # the center sees all the rim
    return Mesh(vertices, np.concatenate([top.triangles, upper_walls, lower_walls, base]))


def _rim(mesh: Mesh) -> Ints:
    """Rows (start, end): the triangles' sides that no other triangle runs through backwards."""
    starts = mesh.triangles.ravel()
    ends = np.roll(mesh.triangles, -1, axis=1).ravel()
    count = len(mesh.vertices)
    is_shared = np.isin(starts * count + ends, ends * count + starts, assume_unique=True)
    return np.column_stack([starts, ends])[~is_shared]


def _write_stl(file: BinaryIO, mesh: Mesh, comments: list[bytes]) -> None:
    """The binary kind of STL."""
    records = np.zeros(len(mesh.triangles), _STL_TRIANGLE)
    records["corners"] = mesh.corners()
    records["normal"] = mesh.normals()
    comment = comments[0]  # there is room for no more
    if len(comment) > _STL_HEADER_BYTES:  # cut between two facts, never within a number
        comment, _, _ = comment[:_STL_HEADER_BYTES].rpartition(b", ")
    file.write(comment.ljust(_STL_HEADER_BYTES))
    file.write(len(records).to_bytes(4, "little"))
    file.write(records.tobytes())


def _write_obj(file: BinaryIO, mesh: Mesh, comments: list[bytes]) -> None:
    for comment in comments:
        file.write(b"# " + comment + b"\n")
    np.savetxt(file, mesh.vertices, "v %.9g %.9g %.9g")
    np.savetxt(file, mesh.triangles + 1, "f %d %d %d")  # OBJ counts from 1


_WRITERS = {".stl": _write_stl, ".obj": _write_obj}
EXTENSIONS = tuple(_WRITERS)


def check_colors(colors: Sequence[int]) -> list[str]:
    """A mesh holds the first of the shown colors. Returns what the user should be told."""
    if len(colors) == 1:
        return []
    return [f"a mesh holds one color, here color {colors[0]}; pick another with --show"]


def write_mesh(
    path: Path, height_map: HeightMap, description: str, record: str | None = None
) -> None:
    """`description` is one line, which the file keeps as a comment. OBJ keeps the `record` too."""
    mesh = solid(surface(height_map.thinned()))
    comments = [f"ktile {VERSION}: {description}".encode("ascii", "replace")]
    if record:
        comments.append(record.encode())
    with writing(path) as file:
        _WRITERS[path.suffix.lower()](file, mesh, comments)


def mesh_description(path: Path) -> str | None:
    """What `write_mesh` was told, if it wrote this file."""
    with reading(path) as file:
        start = file.read(_LONGEST_COMMENT)
    if not start.startswith(b"#"):
        start = start[:_STL_HEADER_BYTES]
    found = _COMMENT.match(start)
    return found[1].decode().strip() if found else None


def write_tiling_mesh(path: Path, tiling: KTiling, color: int) -> None:
    """The height function of one color, counted from 1."""
    description = f"height of color {color}"
    if tiling.history:
        description += f", {caption_of(tiling)}"
    elif tiling.model:
        description += f", seed {tiling.seed}, {tiling.model.caption()}"
    write_mesh(path, HeightMap.of(tiling, color), description)
