"""Uses report.html in headless Chromium: offline, by mouse and keyboard, and at phone width. Leaves screenshots."""

import argparse
import csv
import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright
from product import ROOT, gaitfront

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
SCREENSHOTS = ROOT / "target/screenshots"
AWKWARD_NAME = "</script><script>alert('x') \"é\" $(x)"


def visit(browser: Browser, run: Path, width: int, errors: list[str]) -> Page:
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: errors.append(f"a dialog: {dialog.message}"))
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on(
        "request", lambda request: None if request.url.startswith(("file:", "data:")) else errors.append(request.url)
    )
    page.goto((run / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page is wider than the screen"
    return page


def picture(page: Page) -> str:
    return str(page.evaluate("document.getElementById('gait').toDataURL()"))


def shows(page: Page, run: Path, point: int) -> None:
    with (run / "front.csv").open() as file:
        row = list(csv.DictReader(file))[point]
    expect(page.locator("#chosen")).to_contain_text(f"Point {point} of")
    for name in ["speed", "energy"]:
        cell = page.get_by_role("row").filter(has=page.get_by_role("rowheader", name=name, exact=True)).locator("td")
        shown = float(cell.first.inner_text().split()[0])
        assert abs(shown - float(row[name])) <= 5e-3 * abs(shown), f"{name}: {shown} against {row[name]}"
    assert shlex.split(page.inner_text("#command"))[1:5] == ["pick", str(run), "--point", str(point)]


def use_front(page: Page, run: Path) -> None:
    last = page.locator("#chart .dot").count() - 1
    for _ in range(5):
        if page.evaluate("document.activeElement.id") != "chart":
            page.keyboard.press("Tab")
    for key, point in [("Home", 0), ("ArrowRight", 1), ("End", last), ("ArrowLeft", last - 1)]:
        page.keyboard.press(key)
        shows(page, run, point)
    page.locator("#chart .dot").nth(last).click(force=True)
    shows(page, run, last)
    for name in ["cost of transport", "fall rate"]:
        expect(page.locator("#figures")).to_contain_text(name)
    assert page.locator("#footfalls rect").count() > 2, "a running gait has footfalls"

    before = picture(page)
    page.wait_for_timeout(500)
    assert picture(page) != before, "the gait plays"
    page.locator("#play").press("Enter")
    before = picture(page)
    page.wait_for_timeout(200)
    assert picture(page) == before, "the gait pauses"
    page.locator("#knee").press("Enter")
    expect(page.locator("#chosen")).to_contain_text("the knee")
    assert picture(page) != before, "another point has another gait"


def orbit(page: Page) -> None:
    before = picture(page)
    page.wait_for_timeout(500)
    assert picture(page) != before, "the gait plays"
    page.locator("#play").press("Enter")
    before = picture(page)
    page.locator("#gait").press("ArrowLeft")
    page.wait_for_timeout(200)
    turned = picture(page)
    assert turned != before, "a key turns the camera"
    page.locator("#gait").drag_to(page.locator("#gait"), target_position={"x": 20, "y": 120})
    page.wait_for_timeout(200)
    assert picture(page) != turned, "dragging turns the camera"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--front", type=Path, help="a cheetah's front, by its absolute path (default: train one)")
    given = parser.parse_args().front
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or sys.exit("install chromium, or set CHROMIUM")
    errors: list[str] = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        front, single, other = given or Path(folder) / AWKWARD_NAME, Path(folder) / "single", Path(folder) / "other"
        if not given:
            gaitfront("front", "cheetah", "--iterations", 4000, "--set", "front.points=20", "--out", front)
        gaitfront("pick", front, "--out", single)
        gaitfront("front", "portfolio", "--iterations", 2000, "--out", other)
        ant = Path(folder) / "ant"
        gaitfront("train", "ant", "--iterations", 1500, "--set", "task.episode_steps=100", "--out", ant)
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for screen, width in [("desk", 1280), ("phone", 360)]:
            pages = {run: visit(browser, run, width, errors) for run in [single, other, ant, front]}
            use_front(pages[front], front)
            orbit(pages[ant])
            expect(pages[single].locator("#gait")).to_be_visible()
            expect(pages[single].locator("#chart")).to_be_hidden()
            expect(pages[other].locator("#gait")).to_be_hidden()
            expect(pages[other].locator("#weights tr").first).to_be_visible()
            for name, page in zip(["single", "portfolio", "ant", "front"], pages.values(), strict=True):
                page.screenshot(path=SCREENSHOTS / f"{name}-{screen}.png", full_page=True)
                page.close()
    print(f"FAIL the page: {errors}" if errors else f"ok the page; screenshots are in {SCREENSHOTS}")
    sys.exit(bool(errors))


if __name__ == "__main__":
    main()
