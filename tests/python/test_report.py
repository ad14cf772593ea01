"""The report in headless Chromium: it loads nothing, and shows the right values."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

TITLE = '</title></script><script>console.error("ran")</script> R&D <b>α₁</b>'

# The equilibria are x = K/2 (1 ± sqrt(1 - 4h/(rK))), y = 2x. The upper one is stable.
MODEL = f"""
title = '{TITLE}'
[equations]
x = "r*x*(1 - x/K) - h"
y = "2*x - y"
[parameters]
K = 4
[sweep]
K = [8, 2, 4]
r = {{ from = 2, to = 1, points = 21 }}
h = {{ from = 0.01, to = 100, points = 41, scale = "log" }}
"""

# The frame is the only closed outline drawn with the thin pen of the axes.
FRAME = """
const paths = [...document.querySelectorAll('#map path[stroke-width="0.9"]')];
const frame = paths.find((path) => path.getAttribute("d").split("M").length === 2);
frame.scrollIntoView({ block: "center" });
return frame.getBoundingClientRect();
"""


def make_report(folder, *flags, remove=None, model=MODEL):
    def bifsweep(*arguments):
        command = [Path(os.environ["BIFSWEEP"]).resolve(), *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    (folder / "m.toml").write_text(model, encoding="utf-8")
    bifsweep("run", "m.toml", "--out", "run", *flags)
    if remove:
        (folder / "run" / remove).unlink()
    bifsweep("report", "run", "--out", "report.html")
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert chromium and driver, "install chromium and chromium-driver"
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1200,1000",
        f"--user-data-dir={tmp_path_factory.mktemp('profile')}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def settle(browser):
    explorer = browser.find_element(By.ID, "explorer")
    WebDriverWait(browser, 20).until(lambda _: explorer.get_attribute("aria-busy") == "false")


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it logged nothing and asked only for itself."""
    opened = []

    def open_page(address):
        opened.append(address)
        browser.get(address)

    browser.get("about:blank")
    browser.get_log("performance")
    browser.get_log("browser")
    yield open_page
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    addresses = [request["request"]["url"] for request in sent]
    assert [address for address in addresses if not address.startswith("data:")] == opened


def point_at(browser, across, up):
    frame = browser.execute_script(FRAME)
    actions = ActionBuilder(browser, duration=0)
    actions.pointer_action.move_to_location(
        round(frame["left"] + across * frame["width"]),
        round(frame["bottom"] - up * frame["height"]),
    )
    actions.perform()
    return browser.find_element(By.ID, "tooltip")


def assert_values(tooltip, capacity, r, h):
    shown = {name: float(value) for name, value in re.findall(r"(\w+) = ([^,\s]+)", tooltip.text)}
    assert shown == pytest.approx({"K": capacity, "r": r, "h": h})
    rows = [
        [cell.text for cell in row.find_elements(By.TAG_NAME, "td")]
        for row in tooltip.find_elements(By.TAG_NAME, "tr")[1:]
    ]
    discriminant = 1 - 4 * h / (r * capacity)
    if discriminant < 0:
        assert "regime: none" in tooltip.text and rows == []
        return
    assert "regime: x+y" in tooltip.text
    assert [row[2] for row in rows] == ["saddle", "stable node"]
    for row, sign in zip(rows, [-1, 1], strict=True):
        x = capacity / 2 * (1 + sign * discriminant**0.5)
        assert [float(row[0]), float(row[1])] == pytest.approx([x, 2 * x], rel=1e-5)


def test_the_pointer_and_the_slider_show_the_right_values(browser, visit, tmp_path):
    visit(make_report(tmp_path))
    settle(browser)
    assert_values(point_at(browser, 0.2, 0.25), 4, 1.2, 0.1)
    assert_values(point_at(browser, 0.9, 0.5), 4, 1.9, 1)
    assert_values(point_at(browser, 0.5, 0.75), 4, 1.5, 10)

    browser.find_element(By.NAME, "K").send_keys(Keys.ARROW_LEFT)
    settle(browser)
    assert "K = 2" in browser.find_element(By.ID, "map").get_attribute("textContent")
    assert_values(point_at(browser, 0.9, 0.5), 2, 1.9, 1)
    browser.find_element(By.ID, "map").send_keys(Keys.ARROW_DOWN)
    assert_values(browser.find_element(By.ID, "tooltip"), 2, 1.9, 10**-0.1)
    assert not point_at(browser, 1.1, 0.5).is_displayed()


def test_the_pointer_shows_both_orbits_beyond_a_fold_of_cycles(browser, visit, tmp_path):
    # Circles of period 2π, whose squared radii solve a + b s - s² = 0.
    model = """
        [equations]
        x = "g*x - y"
        y = "x + g*y"
        [definitions]
        g = "a + b*(x^2 + y^2) - (x^2 + y^2)^2"
        [domain]
        x = [-9, 9]
        y = [-9, 9]
        [sweep]
        a = { from = -7, to = -1, points = 5 }
        b = { from = 3, to = 7, points = 5 }
    """
    visit(make_report(tmp_path, "--with", "orbits", model=model))
    settle(browser)
    tooltip = point_at(browser, 0.5, 0.5)
    assert "regime: 0 | x+y cycle" in tooltip.text
    rows = [row.text for row in tooltip.find_elements(By.CSS_SELECTOR, ".orbits tr")]
    assert sorted(rows[1:]) == [
        "-1 to 1 -1 to 1 6.28319 unstable",
        "-2 to 2 -2 to 2 6.28319 stable",
    ]


def test_a_narrow_window_points_at_the_same_values(browser, visit, tmp_path):
    visit(make_report(tmp_path))
    settle(browser)
    browser.set_window_size(520, 900)
    try:
        assert_values(point_at(browser, 0.2, 0.25), 4, 1.2, 0.1)
    finally:
        browser.set_window_size(1200, 1000)


def test_a_title_stays_text(browser, visit, tmp_path):
    visit(make_report(tmp_path))
    settle(browser)
    assert browser.title == browser.find_element(By.TAG_NAME, "h1").text == TITLE
    assert browser.find_elements(By.TAG_NAME, "b") == []
    assert "R&D" in browser.find_element(By.ID, "map").get_attribute("textContent")


def test_one_axis_lists_the_equations_and_the_fold(browser, visit, tmp_path):
    visit(make_report(tmp_path, "--set", "K=3", "--set", "r=2"))
    text = browser.find_element(By.TAG_NAME, "body").text
    assert "dy/dt = 2*x - y" in text
    assert "fold h 1.5 1.5 3" in text
    assert len(browser.find_elements(By.TAG_NAME, "svg")) == 1


def test_a_partial_run_says_so(browser, visit, tmp_path):
    flags = ["--set", "K=4", "--axis", "r=1:2:60"]
    visit(make_report(tmp_path, *flags, remove="points/part-000001.parquet"))
    settle(browser)
    assert "Partial run: 1,230 of 2,460" in browser.find_element(By.CLASS_NAME, "alert").text
    assert "not solved" in point_at(browser, 0.9, 0.5).text
