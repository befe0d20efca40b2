"""Pages on a phone and on paper. A plan's page and a study's share their template."""

import re
import shutil
import subprocess

import pytest
from matplotlib.figure import Figure

import tnep
from tnep.report.document import Command, Facts, Heading, Notice, Paragraph, Picture, Table
from tnep.report.render import single_page

HEADINGS = 14
# Text that leaves the window or the box that clips it, and numbers that are split over lines
CUT_OFF = """() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), cut = [];
    for (let node; node = texts.nextNode();) {
        const range = new Range(), frame = node.parentElement.closest(".scroll, pre, body");
        range.selectNodeContents(node);
        const { left, right } = frame.getBoundingClientRect();
        if ([...range.getClientRects()].some(box => box.left < left - 1 || box.right > right + 1))
            cut.push(node.data);
        for (const number of node.data.matchAll(/[0-9][0-9,.]+[0-9]/g)) {
            range.setStart(node, number.index);
            range.setEnd(node, number.index + number[0].length);
            if (range.getClientRects().length > 1) cut.push(number[0]);
        }
    }
    return cut;
}"""
needs_pdftotext = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


def table(columns, rows=3):
    """Each of its numbers is like no other."""
    header = ["Line", "At bus", *(f"Investment {n}, MW" for n in range(columns))]
    texts = ["Wolfenschiessen_Mühleberg_Nord_Sammelschiene – 北京", "5 (1,130.0 MW), 2 (40.0 MW)"]
    numbers = [[f"{columns},{row:03}.{n:02}" for n in range(columns)] for row in range(rows)]
    return Table(f"t{columns}", "What it costs.", header, [texts + own for own in numbers], 2)


TABLES = [table(1), table(3, rows=70), table(6), table(8), table(11), table(24)]


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page()
    yield page
    page.close()


def printed(page, tmp_path, paper):
    """The lines of each sheet."""
    margin = dict.fromkeys(("top", "right", "bottom", "left"), "15mm")
    page.pdf(path=tmp_path / "page.pdf", format=paper, margin=margin)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "page.pdf", "-"], text=True)
    sheets = [[line.strip() for line in sheet.splitlines()] for sheet in text.split("\f")]
    return [[line for line in sheet if line] for sheet in sheets if any(sheet)]


def test_nothing_is_cut_off_at_any_width(page):
    facts = Facts([("Investment", "1,234,567,890.12 US$"), ("New circuits", "12")])
    others = [facts, Notice("Not used", ["x" * 90]), Command("tnep run " + "algo.noise=0.5 " * 9)]
    page.set_content(single_page("A" * 60, [*others, *TABLES]))
    for width in (320, 390, 600, 820, 1400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(CUT_OFF) == [], width
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.is_visible("#t8 thead")
    page.set_viewport_size({"width": 390, "height": 800})
    header = "cell => getComputedStyle(cell, '::before').content"
    assert page.locator("#t8 td").nth(3).evaluate(header) == '"Investment 1, MW"'


@needs_pdftotext
def test_print_keeps_every_column(page, tmp_path):
    page.set_content(single_page("Tables", TABLES))
    sheets = printed(page, tmp_path, "A4")
    numbers = {cell for own in TABLES for row in own.rows for cell in row[2:]}
    assert numbers <= {word for sheet in sheets for line in sheet for word in line.split()}
    assert all("Investment" in " ".join(sheet) for sheet in sheets)


@needs_pdftotext
def test_no_heading_or_caption_ends_a_sheet(page, tmp_path):
    """Ever longer sections bring the headings to many heights."""
    blocks, figure = [], Figure(figsize=(1, 5))
    for number in range(HEADINGS):
        picture = Picture("map", "Drawn.", figure, wide=True)
        blocks += [Heading(f"Heading {number}"), [picture, table(1, 12), table(1)][number % 3]]
        blocks += [Paragraph("Text.")] * number
    page.set_content(single_page("Headings", blocks))
    for paper in ("A4", "Letter"):
        sheets = printed(page, tmp_path, paper)
        assert sum(line.startswith("Heading ") for sheet in sheets for line in sheet) == HEADINGS
        assert [s[-1] for s in sheets if re.match("Heading|What it|Line", s[-1])] == []


def test_a_plans_page_fits_a_phone_and_prints_the_failure(page, tmp_path):
    system = tnep.load_system("garver6", years=[2030, 2035], demand_scale=[1, 0.5])
    rows = [{"from_bus": 4, "to_bus": 6, "circuits": 3, "stage": 2030}]
    tnep.explain(system, rows, seconds=0).save(tmp_path)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "index.html").as_uri())
    assert page.evaluate(CUT_OFF) == []
    assert (page.is_visible("#map"), page.is_visible("img")) == (True, False)
    page.emulate_media(media="print")
    assert (page.is_visible("#map"), page.is_visible("img")) == (False, True)
    assert re.search("sheds .* in stage 2030, with nothing", page.inner_text("img + figcaption"))
    page.emulate_media(media="null")
