"""The plan's map, used in a real browser."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from processes import wait_until
from stores import HOSTILE

import tnep
from tnep.report.plan.network_map import interactive_map
from tnep.report.render import single_page

SCRIPT = "</script><img src=x onerror=alert(1)>"
LONG = "Subestação de São José, north yard, 400 kV"
NAMES = [HOSTILE, SCRIPT, "=1+1", LONG]
RED, WHITE, BLACK = [215, 25, 28], [255, 255, 255], [0, 0, 0]


def circuits(*rows):
    return pd.DataFrame(rows, columns=["from_bus", "to_bus", "circuits", "stage"][: len(rows[0])])


def insecure_garver():
    """It sheds 40 MW at bus 5 without 1-5 or one of 3-5, and none in the existing worst outage."""
    return tnep.load_system("garver6", security="n-1"), circuits((2, 6, 4), (3, 5, 1), (4, 6, 2))


def awkward():
    """Names that would run as code. The first stage is the hardest, and sheds 10 MW."""
    buses = pd.DataFrame({"bus": NAMES, "demand_mw": [0, 150, 60, 0], "gen_max_mw": [400, 0, 0, 9]})
    lines = pd.DataFrame({"from": NAMES[:2], "to": NAMES[1:3], "x": 0.1, "rating": 100})
    tables = {
        "buses": buses,
        "corridors": lines.assign(existing=1, max_new=3, cost=7, name=["Coast", "Hill"]),
        "links": pd.DataFrame({"from": NAMES[:1], "to": NAMES[3:], "max_mw": 5}),
    }
    system = tnep.load_system(tables, name=SCRIPT, years=[2030, 2035], demand_scale=[1, 0.7])
    return system, circuits((*NAMES[:2], 1, 2030), (*NAMES[:2], 1, 2035))


def substations():
    """Pairs of buses on one site, and short lines that all get a new circuit."""
    rng, count = np.random.default_rng(1), 60
    sites = np.repeat(rng.uniform(0, 3, (count // 2, 2)), 2, axis=0)
    buses = pd.DataFrame({"bus": range(101, 101 + count), "lat": sites[:, 0], "lon": sites[:, 1]})
    lines = pd.DataFrame({"from": buses.bus[:-1].array, "to": buses.bus[1:].array, "x": 0.1})
    tables = {
        "buses": buses.assign(demand_mw=1, gen_max_mw=2),
        "corridors": lines.assign(rating=100, existing=1, max_new=1, cost=1),
    }
    return tnep.load_system(tables), lines[["from", "to"]].assign(circuits=1)


def lost_generator():
    tables = {
        "buses": pd.DataFrame({"bus": [1, 2], "demand_mw": [0, 80]}),
        "generators": pd.DataFrame({"name": ["Dam", "Peaker"], "bus": [1, 2], "max_mw": [99, 50]}),
        "corridors": pd.DataFrame({"from": [1], "to": 2, "x": 0.1, "rating": 99, "existing": 1}),
    }
    return tnep.load_system(tables, generator_outages=True), []


def stranded():
    buses = {"bus": [1, 2], "demand_mw": [0, 80], "gen_min_mw": [70, 0], "gen_max_mw": 90}
    lines = {"from": [1], "to": 2, "x": 0.1, "rating": 50, "existing": 1}
    return tnep.load_system({"buses": pd.DataFrame(buses), "corridors": pd.DataFrame(lines)}), []


@pytest.fixture(scope="module")
def visit(browser, tmp_path_factory):
    """Opens a case's map in the one tab, which must never fail or ask for anything else."""
    folder, page, events = tmp_path_factory.mktemp("maps"), browser.new_page(has_touch=True), []
    page.set_default_timeout(20_000)
    page.on("request", lambda request: events.append(request.url))
    for trouble in ("pageerror", "dialog", "console"):
        page.on(trouble, lambda event: events.append(event))

    def open_map(case, width=1200, has_before=True):
        file = folder / f"{case.__name__}-{has_before}.html"
        if not file.exists():
            why = tnep.explain(*case())
            views = [own if has_before else own._replace(before=None) for own in why.views]
            blocks = [interactive_map(why.system, why.plan, views)]
            file.write_text(single_page(why.system.name, blocks), encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 1100})
        page.goto(file.as_uri())
        return page

    yield open_map
    page.close()
    assert [
        event for event in events if not str(event).startswith(("data:", folder.as_uri()))
    ] == []


def place(page, *buses):
    """On the screen, midway between these buses."""
    points = [page.evaluate(f"map.latLngToContainerPoint(at({bus}))") for bus in buses]
    box = page.locator("#map").bounding_box()
    return [box[axis] + np.mean([point[axis] for point in points]) for axis in "xy"]


def click(page, *buses):
    page.mouse.click(*place(page, *buses))
    return page.get_by_role("tooltip").inner_text()


def painted(page, start, end=None):
    """The canvas's colours, and opacities, at a bus or along the line from it to another."""
    script = """([start, end]) => new Promise(requestAnimationFrame).then(() => {
        const canvas = document.querySelector("#map canvas"), box = canvas.getBoundingClientRect();
        const copy = new OffscreenCanvas(canvas.width, canvas.height)
            .getContext("2d", { willReadFrequently: true });
        copy.drawImage(canvas, 0, 0);
        return Array.from({ length: 60 }, (_, step) => {
            const along = axis => start[axis] + (end[axis] - start[axis]) * (0.2 + step / 100);
            return [...copy.getImageData(along(0) - box.x, along(1) - box.y, 1, 1).data];
        });
    })"""
    return np.array(page.evaluate(script, [place(page, start), place(page, end or start)]))


def find(page, text):
    page.fill("#map-find", text)
    page.press("#map-find", "Enter")
    return page.get_by_role("status").inner_text()


def legend(page):
    return page.locator("#map-legend li").all_inner_texts()


def test_a_failing_plan_opens_on_its_own_worst_outage(visit):
    page = visit(insecure_garver)
    caption = page.inner_text("#map-caption.warning")
    assert "sheds 40.0 MW of load at bus 5" in caption
    assert "5 sheds 40.0 MW" in page.locator(".map-label").all_inner_texts()
    assert [painted(page, bus)[0, :3].tolist() for bus in (4, 3)] == [RED, WHITE]
    other_end = {"1": 0, "3": 2}[caption.split("a circuit of line ")[1][0]]
    is_black = (painted(page, other_end, 4) == [*BLACK, 255]).all(axis=1)
    assert np.count_nonzero(np.diff(is_black)) > 10  # dashes
    assert "one out of service" in click(page, other_end, 4)
    dashed = page.locator("#map-legend li:has(path:not([stroke-dasharray=none]))")
    assert dashed.inner_text() == "Circuit out of service"


def test_it_opens_on_the_stage_that_fails_and_the_controls_change_it(visit):
    page = visit(awkward)
    assert SCRIPT in page.inner_text("h1")
    assert page.input_value("#map-stage") == "2030"
    assert re.search(
        "sheds 10.0 MW .* in stage 2030, with nothing", page.inner_text("#map-caption")
    )
    assert "105.0% of the rating" in click(page, 0, 1)
    page.select_option("#map-stage", "2035")
    assert "serves all load" in page.inner_text("#map-caption:not(.warning)")
    assert "Circuits: 3, 1 new in 2030, 1 new in 2035" in click(page, 0, 1)
    assert f"Bus {SCRIPT}" in click(page, 1)
    page.check("[value=before]")
    assert "147.0% of the rating" in click(page, 0, 1)


def test_the_legend_has_the_marks_that_a_map_uses(visit):
    assert {"DC link", "Sheds load", "New circuits in 2035 (+2 means two)"} <= set(
        legend(visit(awkward))
    )
    page = visit(lost_generator)
    assert "Generator out of service" in legend(page)
    assert "generator Dam is out of service" in click(page, 0)
    assert "Sheds: 30.0 MW" in click(page, 1)
    page = visit(stranded)
    assert "Cannot deliver its minimum generation" in legend(page)
    assert not {"DC link", "Circuit out of service", "Sheds load"} & set(legend(page))
    assert "has no dispatch" in page.inner_text("#map-caption.warning")
    assert "Cannot deliver: 20.0 MW" in click(page, 0)


def test_without_the_existing_network_there_is_no_switch(visit):
    page = visit(stranded, has_before=False)
    assert not page.is_visible("[value=before]")
    assert "Cannot deliver" in click(page, 0)


def test_the_controls_and_the_map_agree_after_back(visit):
    page = visit(awkward)
    for leave in (lambda: page.goto("about:blank"), lambda: page.goto(page.url + "#map")):
        page.check("[value=before]")
        page.select_option("#map-stage", "2035")
        leave()
        if "#" in page.url:
            page.check("[value=after]")
        page.go_back()
        page.wait_for_timeout(200)  # a browser restores controls after the page has loaded
        network = "existing" if page.is_checked("[value=before]") else "planned"
        expected = f"The {network} network .* in stage {page.input_value('#map-stage')},"
        assert re.match(expected, page.inner_text("#map-caption"))


def test_find_answers_and_finds_buses_lines_and_links(visit):
    page = visit(insecure_garver)
    assert find(page, "Atlantis") == "No bus or line on the map matches “Atlantis”."
    assert page.get_by_role("tooltip").count() == 0
    for spelling in ("4-6", "6-4", " 6 – 4 ", "line 4 6"):
        assert find(page, spelling) == "Line 4-6."
        assert "Circuits: 2, 2 new" in page.get_by_role("tooltip").inner_text()
    assert find(page, "bus 3") == "Bus 3."
    assert find(page, "3").startswith("Bus 3. Match 1 of 3")
    page.press("#map-find", "Enter")
    assert page.get_by_role("status").inner_text().startswith("Line 2-3. Match 2 of 3")
    page.check("[value=before]")
    assert find(page, "2-6") == "Line 2-6 is not built in this view."

    page = visit(awkward)
    assert find(page, "sao jose").startswith(f"Bus {LONG}. Match 1 of 2")
    page.press("#map-find", "Enter")
    assert page.get_by_role("status").inner_text().startswith("DC link")
    assert find(page, "hill").endswith("=1+1 (Hill).")
    assert find(page, "<b>(").startswith("No bus or line on the map matches “<b>(”")
    assert find(visit(substations), "1-10").startswith("No bus")  # though there is 101-102


def test_tooltips_are_whole_on_a_phone(visit):
    page = visit(awkward, 390)
    page.touchscreen.tap(*place(page, 3))
    assert LONG in page.get_by_role("tooltip").inner_text()
    for buses in [(0,), (1,), (2,), (3,), (0, 1), (1, 2), (0, 3)]:
        assert all(NAMES[bus] in click(page, *buses) for bus in buses)
        box, frame = page.get_by_role("tooltip").bounding_box(), page.locator("#map").bounding_box()
        for start, size in (("x", "width"), ("y", "height")):
            assert frame[start] <= box[start] <= frame[start] + frame[size] - box[size] + 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("width", [1200, 390])
def test_no_label_hides_a_bus_or_another_label(visit, width):
    page = visit(substations, width)
    rectangles = "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())"
    boxes = pd.DataFrame(page.locator(".map-label span").evaluate_all(rectangles))
    frame = page.locator("#map").bounding_box()
    dots = page.evaluate("allBuses.map(bus => map.latLngToContainerPoint(at(bus)))")
    dots = pd.DataFrame(dots)[["x", "y"]].to_numpy() + np.array([frame["x"], frame["y"]])
    low, high = boxes[["left", "top"]].to_numpy(), boxes[["right", "bottom"]].to_numpy()
    assert len(boxes) > 30
    assert not ((low[:, None] - 2 < dots) & (dots < high[:, None] + 2)).all(axis=2).any()
    overlaps = ((low[:, None] < high) & (low < high[:, None])).all(axis=2)
    assert overlaps.sum() == len(boxes)
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(dots, 2)) > width / 200


def test_the_mouse_points_drags_and_zooms(visit):
    page = visit(insecure_garver)
    start, apart = place(page, 0), lambda: np.hypot(*np.subtract(place(page, 0), place(page, 1)))
    page.mouse.move(*start)
    assert page.get_by_role("tooltip").inner_text().startswith("Bus 1\nDemand: 80 MW")
    page.mouse.down()
    page.mouse.move(*np.add(start, 30), steps=4)
    page.wait_for_timeout(150)  # so that the map does not glide on
    page.mouse.up()
    assert np.subtract(place(page, 0), start) == pytest.approx([30, 30], abs=10)
    before = apart()
    page.click(".leaflet-control-zoom-in")
    wait_until(lambda: apart() > 1.9 * before and not page.locator(".leaflet-zoom-anim").count(), 9)
    page.click("text=Show all")
    assert place(page, 0) == pytest.approx(start, abs=1)
