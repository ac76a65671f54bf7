"""The plot of mean heights in three dimensions, as a parallel projection onto flat axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Bbox

from ktile.diamond import Floats
from ktile.files.exports import mesh
from ktile.plots import map_figures
from ktile.plots.look import Look
from ktile.plots.maps import MapSet
from ktile.plots.sheet import Sheet

_MOST_STEPS = 64  # from the center to a corner

# In space the diamond's corners are 1 from its center, and the heights run from 0 to _RELIEF.
_RELIEF = 0.9
_CORNERS = {"W": (-1, 0), "S": (0, -1), "E": (1, 0), "N": (0, 1)}
_ROOM_FOR_NAMES = 1.3  # ems
_TOWARDS_LAMP = np.array([-1, -2, 2]) / 3
_SHADOW = 0.55  # how much of its color a face keeps without any light

# We look from east of south, and so steeply that no frozen slope hides another part.
_TURN = math.radians(24)
_TILT = math.radians(52)
_RIGHT = np.array([math.cos(_TURN), math.sin(_TURN), 0])
_AWAY = np.array([-math.sin(_TURN), math.cos(_TURN), 0])
_UP = math.sin(_TILT) * _AWAY + [0, 0, math.cos(_TILT)]
_TOWARDS_EYE = np.cross(_RIGHT, _UP)


def draw_surfaces(maps: MapSet, look: Look) -> Sheet:
    """The graphs of maps of heights, colored by height and lit from one side."""
    run = maps.run
    rank = run.model.rank
    sheet, columns = map_figures.sheet_for(maps, look)
    scale = map_figures.color_scale(maps, look)
    is_smooth = rank >= map_figures.LEAST_RANK_FOR_LEVEL_LINES
    # Thinning at least once drops the zigzag between neighbours.
    most_steps = min(_MOST_STEPS, rank - 1) if is_smooth else _MOST_STEPS

    panels = sheet.new_panels(len(maps.panels))
    for axes, (name, heights) in zip(panels, maps.panels.items(), strict=True):
        top = mesh.surface(mesh.HeightMap(heights, run.bin).thinned(most_steps))
        x, y, z = top.vertices.T
        in_space = np.column_stack(
            [x / rank, y / rank, np.interp(z, scale.get_clim(), (0, _RELIEF))]
        )
        _add_faces(axes, mesh.Mesh(in_space, top.triangles), z, scale)
        if is_smooth:
            across, up = _projected(in_space).T
            style = map_figures.level_lines(scale, sheet.room / columns)
            axes.tricontour(across, up, top.triangles, z, **style)
        if look.axes:
            _add_floor(axes)
        axes.set_title(map_figures.title_of(name, maps))
        axes.set_axis_off()

    drawn = Bbox.union([axes.dataLim for axes in panels])
    if look.axes:
        margin = _ROOM_FOR_NAMES * sheet.em
        inner_width = max(sheet.room / columns - 2 * margin, margin)
        drawn = drawn.padded(drawn.width * margin / inner_width)
    for axes in panels:
        axes.set(xlim=drawn.intervalx, ylim=drawn.intervaly)
    sheet.place(panels, columns, aspect=drawn.height / drawn.width)
    sheet.add_color_bar(scale, maps.label)
    return sheet


def _projected(points: Floats) -> Floats:
    on_page: Floats = points @ np.column_stack([_RIGHT, _UP])
    return on_page


def _add_faces(axes: Axes, top: mesh.Mesh, heights: Floats, scale: ScalarMappable) -> None:
    light = np.maximum(top.normals() @ _TOWARDS_LAMP, 0)
    colors = scale.to_rgba(heights[top.triangles].mean(axis=1))[:, :3]
    colors *= (_SHADOW + (1 - _SHADOW) * light)[:, None]
    corners = top.corners()
    far_first = np.argsort(corners.mean(axis=1) @ _TOWARDS_EYE, kind="stable")
    faces = PolyCollection(
        list(_projected(corners[far_first])),
        facecolors=colors[far_first],
        edgecolors="face",  # which closes the seams between them
        linewidths=0.2,
        rasterized=True,  # so many shapes would make a vector file slow
    )
    axes.add_collection(faces)


def _add_floor(axes: Axes) -> None:
    """The diamond under the surface, with its corners' names and a post under each high one."""
    line: dict[str, Any] = {"color": "0.5", "linewidth": 0.5, "zorder": 0}
    floor = _projected(np.array([(x, y, 0.0) for x, y in _CORNERS.values()]))
    axes.fill(*floor.T, fill=False, **line)
    for name, foot in zip(_CORNERS, floor, strict=True):
        if name in "WE":
            axes.plot(*np.array([foot, foot + _projected(np.array([0, 0, _RELIEF]))]).T, **line)
        outwards = 0.7 * foot / np.linalg.norm(foot)  # in ems
        axes.annotate(name, foot, outwards, textcoords="offset fontsize", ha="center", va="center")
