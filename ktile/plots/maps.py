"""The plots of maps: flat, or as surfaces in three dimensions."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from ktile.diamond import Floats
from ktile.files.exports import mesh
from ktile.phases import means
from ktile.pictures.palette import PALETTES, hex_code
from ktile.plots import parts
from ktile.plots.kinds import MapSet, Panelling, Panels
from ktile.plots.look import Look
from ktile.plots.sheet import Sheet, new_sheet
from ktile.runs.estimates import POLES

_INCHES_OF_ONE_MAP = 4.2
_INCHES_OF_A_COLUMN = 2.6
_MOST_MAPS_IN_A_ROW = 3  # more are set in a square
_ROOM_FOR_FOUR_TYPES = 40  # ems; on a narrower page one color's four maps are set in a square

# The numbers of bands between level lines are odd, or a line would wander over the flat saddle.
_MANY_BANDS = 21
_FEW_BANDS = 9
_ROOM_FOR_MANY_BANDS = 130  # points across a panel
_LEAST_RANK_FOR_LEVEL_LINES = 8
_LIGHT = 0.55  # on a lighter ground, a level line is black
_LARGEST_SCORE = 4  # standard errors; the color bar ends there
_LEAST_USUAL_CHANCE = 0.05  # a rarer domino's score is far from normal
_LEAST_ERROR = 1e-9  # the exact densities are rounded far more finely
_PHASE_COLORS = ("#dfe3ea", "#3d7fc1", "#f0a830")
_PHASE_GRAYS = ("0.92", "0.62", "0.2")

_MOST_STEPS = 64  # of a surface's mesh, from the center to a corner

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


def draw_maps(maps: MapSet, look: Look) -> Sheet:
    """The maps side by side with one color bar, and then likewise any that go beneath them."""
    sheet, columns = _sheet_for(maps, look)
    count = len(maps.panels)
    panels = sheet.new_panels(count + (len(maps.beneath.panels) if maps.beneath else 0))
    _add_maps(sheet, panels[:count], columns, maps)
    if maps.beneath:
        _add_maps(sheet, panels[count:], columns, maps.beneath)
    return sheet


def _add_maps(sheet: Sheet, panels: list[Axes], columns: int, maps: MapSet) -> None:
    run = maps.run
    if maps.errors:
        maps = _in_standard_errors(maps, maps.errors)
    scale = _color_scale(maps, sheet.look)
    for axes, (title, image) in zip(panels, maps.panels.items(), strict=True):
        _add_image(axes, maps, image, scale)
        if maps.kind.has_level_lines and run.model.rank >= _LEAST_RANK_FOR_LEVEL_LINES:
            _add_level_lines(
                axes, maps.x, image, _level_line_style(scale, sheet.panel_width(columns))
            )
        parts.diamond_axes(axes)
        axes.set_title(_title_of(title, maps))
    parts.place_diamonds(sheet, panels, columns)
    if maps.kind.is_phases:
        names = list(means.NAMES)
        if run.model.domino_weights:  # the other weights give no gas
            names[means.LIQUID] += ", or too small a gas"
        swatches = []
        nowhere = Path(np.empty((0, 2)))  # they show only in a legend
        for value, name in enumerate(names):
            swatches.append(PathPatch(nowhere, color=scale.cmap(value), label=name))
        sheet.add_legend([*swatches, *parts.add_predicted_curve(panels[0], run.model)])
    else:
        sheet.add_color_bar(scale, maps.label, "both" if maps.errors else "neither")


def _in_standard_errors(maps: MapSet, errors: Panels) -> MapSet:
    """Residuals of densities over their errors, with a label that says how large both are."""
    samples = len(maps.run)
    least_usual_error = math.sqrt(_LEAST_USUAL_CHANCE * (1 - _LEAST_USUAL_CHANCE) / samples)
    scores = {}
    usual_scores = []
    for title, residuals in maps.panels.items():
        # Where a domino is certain or impossible, any residual but rounding is off the scale.
        score = residuals / np.maximum(errors[title], _LEAST_ERROR)
        usual_scores.append(score[maps.inside & (errors[title] >= least_usual_error)])
        scores[title] = score.clip(-_LARGEST_SCORE, _LARGEST_SCORE)

    largest_error = max(float(error.max()) for error in errors.values())
    unit = "standard errors" if maps.run.bin == 1 else "error bounds"
    label = f"{maps.label},  in {unit} of up to {largest_error:.2g}"
    usual = np.concatenate(usual_scores)
    if len(usual):
        expected = "1" if maps.run.bin == 1 else "under 1"
        label += f";  root mean square {np.sqrt(np.mean(usual**2)):.2f},  expected {expected}"
    kind = maps.kind._replace(label=label, largest=_LARGEST_SCORE)
    return maps._replace(kind=kind, panels=scores)


def _sheet_for(maps: MapSet, look: Look) -> tuple[Sheet, int]:
    """A sheet with its caption, and the number of columns in which the maps go."""
    columns = _columns(maps, look)
    sheet = new_sheet(look, max(_INCHES_OF_ONE_MAP, columns * _INCHES_OF_A_COLUMN))
    parts.add_caption(sheet, parts.facts(maps.run.model, len(maps.run)))
    return sheet, columns


def _title_of(column: str, maps: MapSet) -> str:
    """A panel's title, from the name of its column in the table."""
    if maps.kind.is_phases:
        return ""  # the legend says it all
    if maps.run.model.colors == 1:
        return column.removeprefix("color 1").strip()
    if maps.kind.panelling is Panelling.BY_TYPE:
        color, _, letter = column.rpartition(" ")
        return f"{color}  {letter}"  # a line breaks at two spaces if it can
    return column.replace(" - ", " \N{MINUS SIGN} ")


def _columns(maps: MapSet, look: Look) -> int:
    count = len(maps.panels)
    least_width = _ROOM_FOR_FOUR_TYPES * matplotlib.rcParams["font.size"]
    is_narrow = look.width is not None and look.width.points < least_width
    if maps.kind.panelling is Panelling.BY_TYPE and not (is_narrow and count == len(POLES)):
        return len(POLES)
    if count <= _MOST_MAPS_IN_A_ROW:
        return count
    return math.ceil(math.sqrt(count))


def _color_scale(maps: MapSet, look: Look) -> ScalarMappable:
    if maps.kind.is_phases:
        listed = ListedColormap(_PHASE_GRAYS if look.is_gray else _PHASE_COLORS)
        return ScalarMappable(Normalize(-0.5, listed.N - 0.5), listed)
    signed = maps.kind.signed
    if look.is_gray:
        stops = PALETTES["gray"].signed if signed else PALETTES["gray"].rising
        colors = LinearSegmentedColormap.from_list("gray", [hex_code(stop) for stop in stops])
        return ScalarMappable(Normalize(*_value_range(maps)), colors)
    name = "RdBu_r" if signed else "viridis"
    return ScalarMappable(Normalize(*_value_range(maps)), matplotlib.colormaps[name])


def _value_range(maps: MapSet) -> tuple[float, float]:
    """The ends of the color bar. It includes 0, which for signed values is its middle."""
    values = np.concatenate([image[~np.isnan(image)] for image in maps.panels.values()])
    if maps.kind.signed:
        largest = maps.kind.largest or float(abs(values).max(initial=0)) or 1.0
        return -largest, largest
    low = float(values.min(initial=0))
    high = float(values.max(initial=0))
    return (low, high) if low < high else (0.0, 1.0)


def _add_image(axes: Axes, maps: MapSet, image: Floats, scale: ScalarMappable) -> None:
    x = maps.x
    reach = x[-1] + (x[1] - x[0]) / 2  # to the outer side of the last column
    extent = (-reach, reach, -reach, reach)
    low, high = scale.get_clim()
    drawn = axes.imshow(image, scale.cmap, vmin=low, vmax=high, extent=extent, origin="upper")
    drawn.set_interpolation_stage("data")
    if maps.kind.is_phases or maps.errors:
        # An average would be another phase, or too small a score.
        drawn.set_interpolation("nearest")


def _add_level_lines(axes: Axes, x: Floats, heights: Floats, style: dict[str, Any]) -> None:
    """From every other vertex: neighbours differ by a constant, which would make lines zigzag."""
    x = x[::2]
    axes.contour(x, -x, heights[::2, ::2], **style)


def _level_line_style(scale: ScalarMappable, room: float) -> dict[str, Any]:
    """The options with which matplotlib draws them in a panel that is `room` points wide."""
    bands = _MANY_BANDS if room >= _ROOM_FOR_MANY_BANDS else _FEW_BANDS
    levels = np.linspace(*scale.get_clim(), bands + 1)[1:-1]
    lightness = scale.to_rgba(levels)[:, :3] @ [0.3, 0.6, 0.1]  # as the eye weighs the three
    inks = ["black" if ground > _LIGHT else "white" for ground in lightness]
    return {"levels": levels, "colors": inks, "linewidths": 0.4, "linestyles": "-"}


def draw_surfaces(maps: MapSet, look: Look) -> Sheet:
    """The graphs of maps of heights in a parallel projection, lit from one side."""
    run = maps.run
    rank = run.model.rank
    sheet, columns = _sheet_for(maps, look)
    scale = _color_scale(maps, look)
    is_smooth = rank >= _LEAST_RANK_FOR_LEVEL_LINES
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
            style = _level_line_style(scale, sheet.panel_width(columns))
            axes.tricontour(across, up, top.triangles, z, **style)
        if look.axes:
            _add_floor(axes)
        axes.set_title(_title_of(name, maps))
        axes.set_axis_off()

    drawn = Bbox.union([axes.dataLim for axes in panels])
    if look.axes:
        margin = _ROOM_FOR_NAMES * sheet.em
        inner_width = max(sheet.panel_width(columns) - 2 * margin, margin)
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
