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
    commands = re.findall(r"^ktile (sample .*)", readme, re.MULTILINE)
    for picture, command in zip(pictures, commands, strict=True):
        cli(*shlex.split(command))
        drawn = json.loads(cli("info", picture.name, "--json").out)
        shown = json.loads(cli("info", picture, "--json").out)
        for key in "rank", "colors", "t", "b", "c", "domino_weights", "seed", "options":
            assert drawn.get(key) == shown.get(key)
    assert "--curve" in commands[0]


def test_the_gallery_shows_each_view_once(cli):
    shown = []
    for name in re.findall(
        r'<img src="(.*?\.png)"', (ROOT / "docs" / "pictures.md").read_text("utf-8")
    ):
        record = json.loads(cli("info", ROOT / "docs" / name, "--json").out)
        if "domino_weights" in record:  # that picture is there for its model
            continue
        options = record["options"]
        views = [flag.removeprefix("--view=") for flag in options if flag.startswith("--view=")]
        shown += views or ["overlay"]
    assert sorted(shown) == sorted(VIEWS)
