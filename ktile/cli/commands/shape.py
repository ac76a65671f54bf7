"""ktile shape"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from ktile.asymptotics.diagonal.parameters import least_rank
from ktile.asymptotics.shape import (
    LimitShape,
    is_by_lists,
    model_without_rank,
    shape_of,
    tip_scales,
)
from ktile.cli import options
from ktile.cli.console import note, print_json, say
from ktile.cli.picture_options import (
    alternatives,
    palette_option,
    paper_options,
    rotate_option,
    size_option,
    text_options,
    transparent_option,
)
from ktile.diamond import LETTERS
from ktile.errors import ParameterError, quoted
from ktile.files.atomic import check_output, writing
from ktile.files.paths import extension, is_stdout, shown
from ktile.model import Model
from ktile.numerals import parse_number
from ktile.pictures.limit_picture import check_limit, write_limit
from ktile.pictures.output import FORMATS
from ktile.pictures.style import Style

_TYPES = LETTERS[1:]
_DIGITS = 10  # decimal places in JSON and CSV, past which there is only rounding
_AREA_DIGITS = 6  # they come from the curve's polygon
_SQUARE_DIGITS = 2
_STATUS_REMARKS = {
    "conjecture": "a conjecture: its derivation is heuristic, and its evidence numerical",
    "theorem": "a theorem, since no colors interact",
}
_PERIODIC_REMARK = "a theorem for generic periodic weights, and the limit of that for special ones"


@click.command("shape")
@options.model_flags
@click.option(
    "--at",
    "places",
    metavar="X,Y",
    multiple=True,
    help="Add the height and the densities at a point, such as 0.2,-0.5; repeatable.",
)
@options.outputs_option(
    f"The arctic curve as .csv, or a picture as {alternatives(FORMATS)}; repeatable."
)
@size_option
@paper_options
@rotate_option
@palette_option
@transparent_option
@text_options
@options.json_option
@options.quiet_option
def command(
    places: tuple[str, ...], paths: tuple[Path, ...], as_json: bool, quiet: bool, **flags: Any
) -> None:
    """Compute the limit shape and its arctic curve, for any t.

    Prints the cusps, the points where the curve touches the sides, and each frozen region's area
    and dominoes; for periodic domino weights, each gas's too. Points and heights are divided by
    the rank, so the diamond is |x| + |y| <= 1. With interacting colors the shape is a conjecture.

    Finite lists, --volume and random weights with a seed need --rank. With it, the points are also
    given in squares, and each cusp with the two scales on which samples stray from its tip.

    \b
    Examples:
      ktile shape --colors 3 --t 0.2 --b 4
      ktile shape --colors 2 --t 0.5 --at 0,0 --at 0.3,-0.6 --json
      ktile shape --colors 2 --t 5 --b 1,4,... -o curve.csv
      ktile shape --rank 1000 --colors 3 --t 0.3 --volume 0.998
      ktile shape --domino-weights two-periodic:0.5 -o gas.png
      ktile shape --colors 3 --t 0.2 --b 4 --caption -o shape.pdf
    """
    picture_flags = [field.name for field in fields(Style) if field.name in flags]
    style = Style.of(**{name: flags.pop(name) for name in picture_flags})
    given = options.typed_model(flags)
    has_rank = "rank" in given
    model = options.build_model(given) if has_rank else _model_for_all_ranks(given)
    points = [_point(text) for text in places]
    for path in paths:
        if extension(path, (".csv", *FORMATS)) in FORMATS:
            check_limit(model, style, path)
        check_output(path)
    streams = any(map(is_stdout, paths))
    if streams and (as_json or points):
        raise ParameterError("-o - takes up stdout, so it cannot go with --json or --at")

    shape = shape_of(model)
    record = _record(model, has_rank, shape, points)
    for path in dict.fromkeys(paths):
        if path.suffix.lower() in FORMATS:
            write_limit(model, has_rank, style, path)
        else:
            _write_curve(path, shape)
    caveat = _caveat_on_period(model, has_rank)
    if not (as_json or streams):
        _print_report(model, record, caveat)
    elif caveat:
        note(caveat)
    if as_json:
        print_json(record)
    if paths:
        say(f"wrote {', '.join(map(shown, paths))}")


def _model_for_all_ranks(given: dict[str, Any]) -> Model:
    model = model_without_rank(**given)
    options.build_model({**given, "rank": model.rank})  # for its notes
    return model


def _caveat_on_period(model: Model, has_rank: bool) -> str:
    """Empty, unless samples of a usual rank may not have the shape of the repeating weights."""
    if has_rank or model.domino_weights or is_by_lists(model) or least_rank(model) == 1:
        return ""
    return (
        "the weights' period is long, and samples follow this shape only from about the rank "
        f"{least_rank(model):,} on; for the shape at a lower rank, give --rank"
    )


def _point(text: str) -> tuple[float, float]:
    parts = text.strip(" ()[]").split(",")
    if len(parts) != 2:
        raise ParameterError(f"--at takes a point such as 0.2,-0.5, not {quoted(text)}")
    x, y = (parse_number("--at", part) for part in parts)
    is_inside = math.inf not in (x, y) and -1 <= x + y <= 1 and -1 <= x - y <= 1
    if not is_inside:
        raise ParameterError(
            f"--at {quoted(text)} lies outside the diamond |x| + |y| <= 1; divide by the rank"
        )
    return float(x), float(y)


def _record(
    model: Model, has_rank: bool, shape: LimitShape, points: Sequence[tuple[float, float]]
) -> dict[str, Any]:
    parameters = model.json()
    if not has_rank:
        del parameters["rank"]
    regions = [
        {
            "name": region.name,
            "area": round(region.area, _AREA_DIGITS),
            "dominoes": _by_type(region.shares),
        }
        for region in shape.frozen_regions
    ]
    gases = [
        {
            "area": round(gas.area, _AREA_DIGITS),
            "dominoes": _by_type(gas.shares),
            "slope": list(map(_rounded, gas.slope)),
        }
        for gas in shape.gas_regions
    ]
    frozen_area = sum(region.area for region in shape.frozen_regions)
    record = {
        **parameters,
        "status": shape.status,
        "cusps": [list(map(_rounded, tip)) for tip in shape.cusps],
        "touching_points": [list(map(_rounded, point)) for point in shape.touching_points],
        "frozen_regions": regions,
        "gas_regions": gases,
        "disordered_area": round(1 - frozen_area, _AREA_DIGITS),
        "at": [_point_record(shape, x, y) for x, y in points],
    }
    if has_rank:
        record["in_squares"] = _in_squares(model, shape)
    return record


def _in_squares(model: Model, shape: LimitShape) -> dict[str, Any]:
    size = model.rank + 1  # the sites of a level, and so the distance between the limit's sides
    cusps = [{"x": x, "y": y, "length": None, "width": None} for x, y in size * shape.cusps]
    if not model.domino_weights:
        for cusp, tip in zip(cusps, tip_scales(model), strict=True):
            if tip.is_pearcey:
                cusp.update(length=tip.length, width=tip.width)
    return {
        "cusps": [{key: _squares(value) for key, value in cusp.items()} for cusp in cusps],
        "touching_points": [list(map(_squares, point)) for point in size * shape.touching_points],
    }


def _squares(value: float | None) -> float | None:
    return None if value is None else round(float(value), _SQUARE_DIGITS) + 0.0


def _point_record(shape: LimitShape, x: float, y: float) -> dict[str, Any]:
    found = shape.at(x, y)
    is_liquid = not math.isnan(found.variance_factor)
    return {
        "x": x,
        "y": y,
        "height": _rounded(found.height),
        "density": _by_type(found.density),
        "variance_factor": _rounded(found.variance_factor) if is_liquid else None,
    }


def _by_type(shares: Iterable[float]) -> dict[str, float]:
    return dict(zip(_TYPES, map(_rounded, shares), strict=True))


def _rounded(value: Any) -> float:
    return round(float(value), _DIGITS) + 0.0  # adding 0 turns -0 into 0


def _print_report(model: Model, record: dict[str, Any], caveat: str) -> None:
    parameters = model.caption() if "rank" in record else model.caption_without_rank()
    click.echo(f"The limit shape for {parameters}")
    remark = _PERIODIC_REMARK if model.domino_weights else _STATUS_REMARKS[record["status"]]
    click.echo(f"This is {remark}.")
    if caveat:
        click.echo(f"But {caveat}.")

    for title, key in ("cusp", "cusps"), ("touching point", "touching_points"):
        rows = {str(number): point for number, point in enumerate(record[key], 1)}
        _print_table(title, ["x", "y"], rows)
    if "in_squares" in record:
        _print_in_squares(record["in_squares"])

    rows = {}
    for region in record["frozen_regions"]:
        rows[region["name"]] = [region["area"], *region["dominoes"].values()]
    rows["not frozen"] = [record["disordered_area"]]
    _print_table("frozen region", ["share of area", *_TYPES], rows)

    rows = {}
    for number, gas in enumerate(record["gas_regions"], 1):
        rows[str(number)] = [gas["area"], *gas["dominoes"].values(), *gas["slope"]]
    _print_table("gas", ["share of area", *_TYPES, "slope in x", "slope in y"], rows)

    rows = {}
    for point in record["at"]:
        rows[f"{point['x']:.10g}, {point['y']:.10g}"] = [
            point["height"],
            *point["density"].values(),
        ]
    _print_table("at x, y", ["height", *_TYPES], rows)


def _print_in_squares(record: dict[str, Any]) -> None:
    rows = {}
    for number, cusp in enumerate(record["cusps"], 1):
        rows[str(number)] = [value for value in cusp.values() if value is not None]
    headings = ["x", "y", "tip's length", "tip's width"]
    columns = max(map(len, rows.values()), default=0)
    _print_table("cusp, in squares", headings[:columns], rows, digits=1)

    rows = {str(number): point for number, point in enumerate(record["touching_points"], 1)}
    _print_table("touching point, in squares", ["x", "y"], rows, digits=1)


def _print_table(
    title: str, headings: list[str], rows: dict[str, list[float]], digits: int = 5
) -> None:
    """Nothing, if there are no rows."""
    if not rows:
        return
    lines = {title: headings}
    for name, values in rows.items():
        lines[name] = [f"{value:z.{digits}f}" for value in values]
    name_width = max(map(len, lines))
    widths = [max(len(heading), len("-0.00000")) for heading in headings]
    click.echo()
    for name, cells in lines.items():
        aligned = [cell.rjust(width) for cell, width in zip(cells, widths, strict=False)]
        click.echo("  ".join([name.ljust(name_width), *aligned]))


def _write_curve(path: Path, shape: LimitShape) -> None:
    """The rows of `arctic_curve`, each with the frozen region beside it; then the gases'."""
    names = []
    for region in shape.frozen_regions:
        names += [region.name] * (len(region.arc) - 1)
    names.append(names[-1])
    points = shape.arctic_curve().tolist()
    for number, gas in enumerate(shape.gas_regions, 1):
        names += [f"gas {number}"] * len(gas.outline)
        points += gas.outline.tolist()
    lines = ["x,y,region,status\n"]
    for (x, y), name in zip(points, names, strict=True):
        lines.append(f"{x:z.{_DIGITS}f},{y:z.{_DIGITS}f},{name},{shape.status}\n")
    with writing(path) as file:
        file.write("".join(lines).encode())
