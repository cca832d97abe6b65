"""The page in a real browser, on the built-in simulator."""

import re
from contextlib import closing

import pytest

from buildings import building_file
from consoles import HOSTILE, Cable, browser, simulated_console
from floors import write_mission

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

ROOMS = [{"name": HOSTILE, "polygon": [[6, 3], [9, 3], [9, 6], [6, 6]]}]


@pytest.fixture(scope="module")
def open_page():
    with browser() as opener:
        yield opener


def on_canvas(page, x, y):
    """On the six rooms of 9 by 6 m, when they are fitted."""
    area = page.locator("#map").bounding_box()
    scale = min((area["width"] - 32) / 9.05, (area["height"] - 32) / 6.05)
    return area["x"] + area["width"] / 2 + (x - 4.525) * scale, area["y"] + area["height"] / 2 - (y - 3.025) * scale


def await_ground(page, x, y, colour):
    (across, down), area = on_canvas(page, x, y), page.locator("#map").bounding_box()
    page.wait_for_function(
        """([x, y, colour]) => {
            const [red, , blue] = document.getElementById("map").getContext("2d").getImageData(x, y, 1, 1).data;
            return colour === (red > blue + 30 ? "orange" : blue > red + 30 ? "blue" : "plain");
        }""",
        arg=[across - area["x"], down - area["y"], colour],
    )


def press(page, label, within="body"):
    button = page.locator(within).get_by_role("button", name=label, exact=True)
    button.tap() if page.viewport_size["width"] < 500 else button.click()


def test_a_mouse_and_a_phone_steer_one_search_and_stay_in_step(tmp_path, open_page):
    with simulated_console(write_mission(tmp_path, budget=600, rooms=ROOMS), "--no-target") as address:
        desk, phone = open_page(address), open_page(address, 360, 740, has_touch=True)
        expect(desk.locator("#state")).to_have_text("Ready to start")
        expect(desk.locator("#forecast")).to_have_text(re.compile("9.%|100%"))
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        await_ground(desk, 8.6, 3.4, "orange")

        expect(phone.locator("#rooms b")).to_have_text(HOSTILE)
        press(phone, "Mark checked", "#rooms")
        press(phone, "Mark as checked")
        await_ground(desk, 8.6, 3.4, "blue")
        expect(desk.locator("#searched")).to_have_text("16%")
        press(desk, "Undo", "#tools")
        expect(phone.locator("#searched")).to_have_text("0%")
        await_ground(desk, 8.6, 3.4, "orange")

        press(desk, "Area")
        desk.mouse.move(*on_canvas(desk, 0.1, 0.1))
        desk.mouse.down()
        desk.mouse.move(*on_canvas(desk, 5.9, 5.9), steps=3)
        desk.mouse.up()
        press(desk, "Apply")
        await_ground(desk, 8.6, 3.4, "plain")
        press(phone, "Keep out")
        for corner in ((4, 4), (5.5, 4), (4.75, 5.5)):
            phone.touchscreen.tap(*on_canvas(phone, *corner))
        press(phone, "Apply")
        expect(desk.locator("#edits li").first).to_contain_text(
            re.compile(r"keep-out zone round \(4\.[78]., 4\.[45].\)")
        )
        press(phone, "Hot spot")
        phone.touchscreen.tap(*on_canvas(phone, 8, 1))
        expect(phone.locator("#toast")).to_contain_text("outside the search area")
        press(desk, "Last seen")
        desk.mouse.click(*on_canvas(desk, 4.5, 1.5))
        desk.get_by_label("Minutes ago").fill("4")
        press(desk, "Search from there")
        expect(phone.locator("#edits li").first).to_contain_text("4 min earlier")

        press(phone, "Start")
        expect(desk.locator("#searched")).not_to_have_text("0%")
        press(desk, "Take out", "#robots li:first-child")
        expect(phone.locator("#robots li").first).to_contain_text("until the operator puts it back")
        press(phone, "Put back")
        for page, order, state in (
            (desk, "Pause", "Paused"),
            (phone, "Resume", "Searching"),
            (phone, "Stop", "Stopped"),
        ):
            press(page, order, "nav")
            for each in (desk, phone):
                expect(each.locator("#state")).to_have_text(state)
        expect(desk.locator("#for-all")).to_have_text("The search is stopped; press Resume.")
        press(desk, "Send home")
        expect(phone.locator("#robots li").first).to_contain_text("It was called home")

        press(desk, "More")
        with desk.expect_download() as download:
            desk.get_by_role("link", name="Save").click()
        download.value.save_as(tmp_path / "report.html")
    report = open_page((tmp_path / "report.html").as_uri())
    for words in (f"Undid: Marked {HOSTILE} as checked by a person", "Put robot1 back", "Sent the robots home"):
        expect(report.get_by_role("cell", name=words)).to_be_visible()
    report.get_by_label("Time", exact=True).fill("0")
    expect(report.locator(".look:visible")).to_have_count(0)
    press(report, "Replay")
    expect(report.locator(".look:visible")).not_to_have_count(0)


def test_a_page_that_loses_its_link_says_so_and_recovers_by_itself(tmp_path, open_page):
    mission, failing = write_mission(tmp_path, budget=600), ["--fail", "robot2@1", "--speed-up", "3"]
    with (
        simulated_console(mission, "--autostart", "--no-target", *failing) as address,
        closing(Cable(address)) as cable,
    ):
        page = open_page(cable.address)
        expect(page.locator("#robots .needs-attention")).to_contain_text(re.compile("robot2.*silent.*its link", re.S))
        cable.is_cut = True
        expect(page.get_by_role("alert")).to_contain_text("The link is lost", timeout=5000)
        press(open_page(address), "Pause")
        cable.is_cut = False
        expect(page.locator("#state")).to_have_text("Paused")
        expect(page.get_by_role("alert")).to_be_hidden()


def test_the_operator_works_the_lift_and_judges_a_sighting(tmp_path, open_page):
    mission = building_file(tmp_path, weights=(0, 1), lifts=1, budget=2000, confirm_at=1, false_alarm_rate=0.5)
    with simulated_console(mission, "--autostart", "--speed-up", "8") as address:
        page = open_page(address)
        for request in ("Bring the lift west to L1", "Take robot1 to L2"):
            expect(page.locator("#alerts")).to_contain_text(request)
            press(page, "Done")
        expect(page.locator("#floors button").last).to_contain_text("L2 · 1 robot")
        expect(page.locator("#alerts, #sightings").get_by_role("button", name="Confirm").first).to_be_attached()
        press(page, "Pause")
        expect(page.locator("#state")).to_contain_text("Paused")
        page.get_by_role("button", name="Confirm").first.click()
        press(page, "It is the target")
        expect(page.locator("#state")).to_contain_text("Target found")
        press(page, "Dismiss", "[data-kind=find]")
        press(page, "Dismiss it")
        expect(page.locator("#sightings")).to_contain_text("on L2: dismissed by a person")
        expect(page.locator("#state")).to_contain_text("Paused")
