"""Text in a PDF, as a publisher checks it, with and without fonts on the machine."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageFont

import ktile
from ktile.pictures.text import fonts
from ktile.pictures.text.truetype import TrueType
from ktile.pictures.views.catalog import VIEWS

TILING = ktile.sample(2, seed=1)
CAPTION = "t = ∞, λ, Poincaré"


@pytest.fixture
def only_fonts_in(monkeypatch):
    """Make a folder the only one in which fonts are installed."""

    def forget():
        for remembering in (fonts._font_files, fonts._face_with, fonts.text_width):
            remembering.cache_clear()

    def install(folder):
        monkeypatch.setattr(fonts, "_font_folders", lambda: [folder])
        forget()

    yield install
    forget()


@pytest.fixture
def dejavu():
    matplotlib = pytest.importorskip("matplotlib")
    return Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


def embedded_fonts(run):
    rows = [row.split() for row in run("pdffonts", "a.pdf").splitlines()[2:]]
    assert all(row[-5:-2] == ["yes"] * 3 for row in rows)  # embedded, a subset, with Unicode
    return [row[0].split("+")[1] for row in rows]


@pytest.mark.parametrize("caption", [CAPTION, "Erdős, Окуньков, ∅ ≤ 𝔸"])  # noqa: RUF001
def test_every_font_is_embedded_and_the_text_can_be_found(run, tmp_path, caption):
    ktile.render(TILING, tmp_path / "a.pdf", caption=caption)
    assert len(embedded_fonts(run)) > 1
    assert caption in run("pdftotext", "a.pdf", "-")
    assert (tmp_path / "a.pdf").stat().st_size < 60_000


def test_a_pdf_shows_the_letters_that_the_png_shows(viewed, tmp_path):
    def ink(name, caption):
        options = {"crop": (-9, 0, 9, 1), "font_size": 30, "size": 1200, "legend": False}
        ktile.render(TILING, tmp_path / name, caption=caption, **options)
        return np.asarray(viewed(name, (100, 24)))[8:, :, 0].astype(int)

    png = ink("a.png", "é ∞ λ t² Å")
    assert (
        abs(ink("a.pdf", "é ∞ λ t² Å") - png).sum()
        < abs(ink("a.pdf", "e ∞ μ t₂ A") - png).sum() / 2
    )


def test_with_no_installed_font_letters_are_spelled_with_a_note(run, tmp_path, only_fonts_in):
    only_fonts_in(tmp_path / "nowhere")
    with pytest.warns(UserWarning, match="no installed TrueType font") as notes:
        ktile.render(TILING, tmp_path / "a.pdf", caption=CAPTION + " t²")
    assert [letter in str(note.message) for letter, note in zip("∞λé", notes, strict=True)] == [
        True
    ] * 3
    assert embedded_fonts(run) == ["Aileron"]
    assert "t = inf, lambda, Poincare t" in run("pdftotext", "a.pdf", "-")
    with pytest.warns(UserWarning, match="no installed TrueType font"):
        ktile.render(TILING, tmp_path / "a.pdf", caption="ϵ ≠ 1")
    assert "epsilon != 1" in run("pdftotext", "a.pdf", "-")
    with pytest.raises(ktile.KTileError, match=r"no installed TrueType font has .*Ж"):
        ktile.render(TILING, tmp_path / "a.pdf", caption="Ж")


@pytest.mark.filterwarnings("ignore:the arctic curve of this model is a conjecture")
@pytest.mark.parametrize("view", VIEWS)
def test_no_text_of_our_own_needs_an_installed_font(view, tmp_path, monkeypatch, only_fonts_in):
    def look_for_fonts():
        pytest.fail("a sign was sought among the installed fonts")

    only_fonts_in(tmp_path)  # which forgets those that were found
    monkeypatch.setattr(fonts, "_font_folders", look_for_fonts)
    tiling = ktile.sample(6, 2, "inf", b="1,2,...", seed=1)
    options = {"caption": True, "axes": True, "rotate": True, "curve": True}
    ktile.render(tiling, tmp_path / "a.pdf", view=view, **options)


def test_with_no_installed_font_the_diagram_has_the_empty_set(run, tmp_path, only_fonts_in):
    only_fonts_in(tmp_path)
    ktile.render(ktile.sample(6, seed=1), tmp_path / "a.pdf", view="diagram")
    assert embedded_fonts(run) == ["Aileron"]
    text = run("pdftotext", "a.pdf", "-")
    assert text.count("∅") == 2  # on the first and the last diagonal
    assert not set(text) & set("{}/")


@pytest.mark.parametrize("name", ["a.png", "a.pdf"])
def test_the_empty_set_is_a_zero_with_a_slash_through_its_middle(name, viewed, tmp_path):
    def ink_box(sign):
        options = {"crop": (-9, 0, 9, 1), "font_size": 60, "size": 600, "legend": False}
        size = ktile.render(TILING, caption=sign, **options).size
        ktile.render(TILING, tmp_path / name, caption=sign, **options)
        rows, columns = np.nonzero(np.asarray(viewed(name, size))[40:, :, 0] < 128)
        return np.array([columns.min(), columns.max(), rows.min(), rows.max()])

    left, right, top, bottom = ink_box("∅") - ink_box("0")
    assert max(abs(left), abs(right)) <= 2
    assert bottom > 10
    assert top == pytest.approx(-bottom, abs=6)  # of the 250 pixels in an em


def test_damaged_and_restricted_fonts_are_passed_over(run, tmp_path, only_fonts_in, dejavu):
    data = dejavu.read_bytes()
    license_bits = data.index(TrueType(data).tables[b"OS/2"]) + 8
    (tmp_path / "a.ttf").write_bytes(data[:license_bits] + b"\0\2" + data[license_bits + 2 :])
    (tmp_path / "b.ttf").write_bytes(data[:100_000])
    (tmp_path / "c.ttf").write_bytes(b"")
    (tmp_path / "d.ttc").mkdir()
    (tmp_path / "good (1).ttf").write_bytes(data)
    only_fonts_in(tmp_path)
    ktile.render(TILING, tmp_path / "a.pdf", caption=CAPTION)
    assert embedded_fonts(run) == ["Aileron", "good1"]


@pytest.mark.parametrize("name", ["DejaVuSans.ttf", "STIXGeneral.ttf", "DejaVuSerifDisplay.ttf"])
def test_glyphs_and_widths_are_those_that_fonttools_reads(dejavu, name):
    reference = pytest.importorskip("fontTools.ttLib").TTFont(dejavu.with_name(name))
    font = TrueType(dejavu.with_name(name).read_bytes())
    names = reference.getBestCmap()
    for code in [*range(0x500), *list(names)[::7]]:
        glyph = names.get(code, ".notdef")
        assert font.glyph(chr(code)) == reference.getGlyphID(glyph)
        assert font.width(font.glyph(chr(code))) == reference["hmtx"][glyph][0] / font.units


def test_a_subset_keeps_its_outlines_with_their_parts_and_no_others(dejavu):
    read = pytest.importorskip("fontTools.ttLib").TTFont
    whole = read(dejavu)
    wanted = [whole.getGlyphID(name) for name in ("eacute", "infinity", "onequarter")]
    subset = read(io.BytesIO(TrueType(dejavu.read_bytes()).subset(wanted)), checkChecksums=2)

    def outline(font, number):
        return list(font["glyf"][font.getGlyphName(number)].getCoordinates(font["glyf"])[0])

    for number in wanted:
        assert outline(subset, number) == outline(whole, number) != []
    assert outline(subset, whole.getGlyphID("A")) == []


def test_widths_are_those_of_pillows_own_font():
    face = ImageFont.load_default(1000)
    assert fonts.text_width("rank 256", 1000) == pytest.approx(sum(map(face.getlength, "rank 256")))


def test_a_pdf_refuses_a_script_that_it_would_set_backwards(tmp_path):
    with pytest.raises(ktile.KTileError, match="a PDF cannot set"):
        ktile.render(TILING, tmp_path / "a.pdf", caption="שלום")
