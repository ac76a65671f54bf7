"""The manual's pictures are the ones that its commands draw."""

import json
import re
import shlex
from pathlib import Path

from ktile.pictures.views import VIEWS

ROOT = Path(__file__).parents[2]


def test_the_readme_has_the_command_of_its_picture(cli):
    readme = (ROOT / "README.md").read_text("utf-8")
    picture = ROOT / re.search(r'<img src="(.*?)"', readme)[1]
    command = re.search(r"picture above:\s+```sh\nktile (.*)", readme)[1]
    cli(*shlex.split(command))
    drawn, shown = (json.loads(cli("info", path, "--json").out) for path in (picture.name, picture))
    for key in "rank", "colors", "t", "b", "c", "seed", "options":
        assert drawn[key] == shown[key]
    assert "--curve" in shown["options"]


def test_the_gallery_shows_each_view_once(cli):
    shown = []
    for name in re.findall(
        r'<img src="(.*?\.png)"', (ROOT / "docs" / "gallery.md").read_text("utf-8")
    ):
        record = json.loads(cli("info", ROOT / "docs" / name, "--json").out)
        if "domino_weights" in record:  # that picture is there for its model
            continue
        options = record["options"]
        views = [flag.removeprefix("--view=") for flag in options if flag.startswith("--view=")]
        shown += views or ["overlay"]
    assert sorted(shown) == sorted(VIEWS)
