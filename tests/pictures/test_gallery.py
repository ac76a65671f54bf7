"""The manual's pictures are the ones that its commands draw."""

import json
import re
import shlex
from pathlib import Path

from ktile.pictures.views.catalog import VIEWS

ROOT = Path(__file__).parents[2]


def test_the_readme_has_the_command_of_each_picture(cli):
    readme = (ROOT / "README.md").read_text("utf-8")
    pictures = [ROOT / name for name in re.findall(r'<img src="(.*?)"', readme)]
    commands = re.findall(r"^ktile (sample .* --seed .*)", readme, re.MULTILINE)
    for picture, command in zip(pictures, commands, strict=True):
        cli(*shlex.split(command))
        drawn = json.loads(cli("info", picture.name, "--json").out)
        shown = json.loads(cli("info", picture, "--json").out)
        for key in "rank", "colors", "t", "b", "c", "domino_weights", "seed", "options":
            assert drawn.get(key) == shown.get(key)
    assert "--curve" in commands[0]


def test_the_gallery_shows_each_view(cli):
    shown = []
    for name in re.findall(
        r'<img src="(.*?\.png)"', (ROOT / "docs" / "pictures.md").read_text("utf-8")
    ):
        record = json.loads(cli("info", ROOT / "docs" / name, "--json").out)
        options = record["options"]
        views = [flag.removeprefix("--view=") for flag in options if flag.startswith("--view=")]
        shown += views or ["overlay"]
    assert set(shown) == set(VIEWS)


def test_the_gallery_has_a_command_for_each_of_its_pictures_and_the_readmes():
    """`make docs` draws them again by running those commands."""
    readme = (ROOT / "README.md").read_text("utf-8")
    page = (ROOT / "docs" / "pictures.md").read_text("utf-8")
    [gallery] = re.findall(r"^## Gallery$(.*?)^## ", page, re.DOTALL | re.MULTILINE)
    drawn = re.findall(r"^ktile .* -o (\S+)$", gallery, re.MULTILINE)
    shown = re.findall(r'<img src="[\w/]*/(.*?)"', readme + gallery)
    assert set(shown) == {name for name in drawn if not name.endswith(".npz")}
