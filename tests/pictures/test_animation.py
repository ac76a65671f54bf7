import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageSequence

import ktile
from ktile.pictures.films.formats import write_frames
from ktile.pictures.palette import PALETTES
from ktile.pictures.views.catalog import VIEWS
from ktile.theory.domino_moves import SLIDE, slide_and_destroy
from ktile.theory.dominoes import from_ktiling


def frames(path):
    with Image.open(path) as film:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]


def picture(dominoes, rank):
    """Two pixels to a square."""
    image = np.full((2 * rank, 2 * rank, 3), 255, np.uint8)
    for x, y, kind in dominoes:
        for u, v in ((x, y), (x + 1, y) if kind <= 2 else (x, y + 1)):
            image[rank - 1 - v, rank + u] = PALETTES["default"].types[kind - 1]
    return image.repeat(2, 0).repeat(2, 1)


def test_small_ranks_show_destruction_sliding_and_creation(cli):
    assert cli("animate", "-n", 7, "--seed", 2, "--size", 28, "-o", "a.png").code == 0
    under_the_title = [frame[-28:] for frame in frames("a.png")]
    expected = []
    for tiling in ktile.grow(7, seed=2):
        (whole,) = from_ktiling(tiling)
        slid = slide_and_destroy(whole)
        kept = [(x - SLIDE[kind][0], y - SLIDE[kind][1], kind) for x, y, kind in slid]
        expected += [
            picture(stage, 7) for stage in ((whole, kept, slid) if tiling.rank < 7 else [whole])
        ]
    assert len(expected) == 19
    assert np.array_equal(under_the_title, expected)


@pytest.mark.parametrize("name", ["a.gif", "a.apng", "a.webp"])
def test_a_large_film_has_even_steps_and_ends_on_the_sample(cli, name):
    model = ("-n", 100, "-k", 3, "--t", 0.2, "--seed", 5, "--size", 200)
    cli("animate", *model, "--frames", 5, "-o", name)
    cli("sample", *model, "-o", "sample.png")
    film = frames(name)
    assert [(frame[100] != 255).any(-1).sum() for frame in film] == [40, 80, 120, 160, 200]
    assert np.array_equal(film[-1], frames("sample.png")[0])

    first, command = Path(name).read_bytes(), json.loads(cli("info", name, "--json").out)["command"]
    Path(name).unlink()
    cli(*shlex.split(command)[1:])
    assert Path(name).read_bytes() == first


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_rank_one_is_one_frame(cli, name):
    assert cli("animate", "-n", 1, "--size", 16, "-o", name).code == 0
    assert len(frames(name)) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-n 5000 --frames 5000 --size 4000 -o a.gif", "lower --frames or --size"),
        ("-n 5 --frames 99999 -o a.gif", "frames must be between 2 and 10000"),
        ("-n 5 --fps 0 -o a.gif", "fps must be between"),
        ("-n 5 --full-size --crop 0,0,2,2 -o a.gif", "cannot go with --crop"),
        ("-n 5 --view loops -o a.gif", "needs exactly 2 colors"),
        ("-n 5 -o a.mp4", ".gif, .png, .apng, .webp"),
    ],
)
def test_a_film_past_the_limits_is_refused(cli, arguments, message):
    result = cli("animate", *arguments.split())
    assert result.code == 2
    assert message in result.err


def test_a_film_at_full_size_fills_every_frame(cli):
    cli(
        "animate",
        "-n",
        100,
        "--seed",
        1,
        "--size",
        200,
        "--frames",
        4,
        "--full-size",
        "-o",
        "a.png",
    )
    expected = [ktile.render(ktile.sample(rank, seed=1), size=200) for rank in (25, 50, 75, 100)]
    assert np.array_equal(frames("a.png"), expected)


@pytest.mark.parametrize("view", VIEWS)
def test_any_view_is_filmed_and_ends_on_its_picture(cli, view):
    # The diamond reaches this crop only after the first frame.
    flags = "-n", 12, "-k", 2, "--seed", 1, "--view", view, "--crop", "5,-3,9,1", "--size", 64
    assert cli("animate", *flags, "--frames", 3, "-o", "a.png").code == 0
    cli("sample", *flags, "-o", "sample.png")
    first, *_, last = frames("a.png")
    (sample,) = frames("sample.png")
    assert (first == 255).all()
    assert np.array_equal(last[: len(sample)], sample)


@pytest.mark.parametrize("flags", [[], ["--view=overlay", "--full-size", "--caption", "--fps=2"]])
def test_a_staged_film_can_be_made_again(cli, flags):
    cli("animate", "-n", 2, "-k", 2, "--size", 120, *flags, "-o", "a.gif")
    first = Path("a.gif").read_bytes()
    command = json.loads(cli("info", "a.gif", "--json").out)["command"]
    Path("a.gif").unlink()
    cli(*shlex.split(command)[1:])
    assert Path("a.gif").read_bytes() == first


def test_a_pdf_has_a_labelled_page_for_each_stage(cli, run):
    cli("animate", "-n", 3, "-k", 2, "--caption", "My talk", "-o", "a.pdf")
    *pages, _ = run("pdftotext", "a.pdf", "-").split("\f")
    stages = "destruction", "sliding", "creation"
    titles = ["Rank 1: creation"] + [f"Rank {rank}: {stage}" for rank in (2, 3) for stage in stages]
    assert [page.splitlines()[0] for page in pages] == titles
    assert all("My talk" in page for page in pages)


def durations(path):
    """Of each frame, in milliseconds."""
    found = []
    with Image.open(path) as film:
        for frame in ImageSequence.Iterator(film):
            frame.load()  # a WebP tells its duration only then
            found.append(frame.info["duration"])
    return found


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
@pytest.mark.parametrize("fps", [3, 34, 40, 50])
def test_a_film_plays_at_its_rate(cli, name, fps):
    cli("animate", "-n", 70, "--frames", fps + 1, "--fps", fps, "--size", 140, "-o", name)
    *one_second, last = durations(name)
    assert (len(one_second), sum(one_second), last) == (fps, 1000, 2000)
    assert min(one_second) >= 20  # browsers slow a shorter frame down


def test_stages_play_at_three_frames_a_second(cli):
    cli("animate", "-n", 4, "--size", 16, "-o", "a.gif")
    assert sum(durations("a.gif")) == 3000 + 2000  # nine frames and the last


@pytest.mark.parametrize(("name", "seconds"), [("a.png", 700), ("a.webp", 700), ("a.gif", 655.35)])
def test_a_long_run_of_equal_frames_keeps_as_much_time_as_its_format_can(tmp_path, name, seconds):
    still, last = (Image.new("RGB", (16, 16), color) for color in ("red", "blue"))
    write_frames([still] * 700 + [last], 1, "{}", tmp_path / name)
    assert sum(durations(tmp_path / name)[:-1]) == pytest.approx(1000 * seconds)
    *stills, end = frames(tmp_path / name)
    assert all(np.array_equal(frame, still) for frame in stills)
    assert np.array_equal(end, last)


def test_a_webp_holds_its_provenance_in_real_xmp(cli):
    cli("animate", "-n", 2, "--seed", 7, "--size", 16, "-o", "a.webp")
    with Image.open("a.webp") as film:
        packet = ElementTree.fromstring(film.info["xmp"])
    assert packet.tag == "{adobe:ns:meta/}xmpmeta"
    source = packet.find("{*}RDF/{*}Description/{http://purl.org/dc/elements/1.1/}source")
    assert json.loads(source.text)["seed"] == 7
