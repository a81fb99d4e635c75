"""The page in a real Chromium. Set CMAP_LIVE_SCREENSHOTS to a folder to keep pictures of it."""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from cmap_live.data import Event, PairStatus
from cmap_live.outputs.controls import Controls
from tests.outputs.made import frame_times, outputs_for, result
from tests.support.command import wait_for
from tests.support.needs import program

QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
TIMEOUT_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)


@pytest.fixture
def visit(browser, request):
    """Open a page, and check at the end that it threw no error and asked no other server for anything."""
    pages, faults = [], []

    def open_page(address, device=LAPTOP):
        page = browser.new_page(**device)
        page.set_default_timeout(TIMEOUT_MS)
        own = address.partition("?")[0]
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        if folder := os.environ.get("CMAP_LIVE_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{request.node.name}.png"), full_page=True)
        page.close()
    assert not faults


def brightness(page, x, y):
    """Of the canvas at shares of its width and height."""
    return page.evaluate(
        """([x, y]) => {
            const canvas = document.getElementById("views");
            const place = [x * canvas.width, y * canvas.height, 1, 1];
            const [r, g, b] = canvas.getContext("2d").getImageData(...place).data;
            return (r + g + b) / 3;
        }""",
        [x, y],
    )


def await_picture(page):
    wait_for(lambda: 70 < brightness(page, 0.05, 0.15) < 90)


def at(page, x, y):
    box = page.locator("#views").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def test_it_shows_the_run_with_names_as_text(serve, visit):
    names = ["<img src=x onerror=alert(1)>", "东门 & <b>yard</b>", "roof"]
    outputs = serve(names=names)
    page = visit(outputs.address)
    pairs = (PairStatus((0, 1), "learning", 0.6), PairStatus((0, 2), "apart", 0))
    events = (Event(61, f"{names[1]} moved"),)
    outputs.write(result(sizes=((360, 288), (360, 288), None), names=names, pairs=pairs, events=events))
    await_picture(page)
    expect(page.locator("#cameras bdi")).to_have_text(names)
    expect(page.locator("#cameras")).to_contain_text("live25.0 fps40 ms")
    expect(page.locator("#cameras")).to_contain_text("no answer")
    expect(page.locator("#pairs")).to_have_text("1 and 2learning, 60%")
    expect(page.locator("#other-pairs")).to_contain_text("No overlap seen: 1 and 3")
    expect(page.locator("#events")).to_contain_text(events[0].text)
    assert page.locator("main img, main b").count() == 0


def test_pointing_shows_the_density_and_coverage_shows_what_is_known(serve, visit):
    outputs = serve()
    outputs.write(result(people=0))
    page = visit(outputs.address)
    await_picture(page)
    page.mouse.move(*at(page, 0.1, 0.2))
    expect(page.locator("#hint")).to_contain_text("does not know this place")
    page.mouse.move(*at(page, 0.1, 0.8))
    expect(page.locator("#hint")).to_contain_text("camera 2 glows")
    assert brightness(page, 0.9, 0.8) > 170 > 70 > brightness(page, 0.6, 0.8)

    page.click("#coverage")
    wait_for(lambda: brightness(page, 0.3, 0.8) > 100 > 50 > brightness(page, 0.3, 0.2))
    page.mouse.move(*at(page, 0.1, 0.8))
    expect(page.locator("#hint")).to_contain_text("glows")


def test_on_a_phone_views_are_stacked_and_answer_to_a_tap(serve, visit):
    outputs = serve()
    outputs.write(result(names=["entrance" * 12, "yard"]))
    page = visit(outputs.address, PHONE)
    await_picture(page)
    expect(page.locator("#cameras")).to_contain_text("entrance")
    page.touchscreen.tap(*at(page, 0.6, 0.4))
    wait_for(lambda: brightness(page, 0.4, 0.9) > 170)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_buttons_steer_the_run(serve, visit, tmp_path):
    controls = Controls()
    outputs = serve(controls)
    outputs.write(result())
    page = visit(outputs.address)

    def press(name, then):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.get_by_text(then).first).to_be_visible()

    press("Pause", re.compile("^Resume$"))
    page.click("#step")
    wait_for(controls.take_step)
    press("Resume", re.compile("^Pause$"))
    press("Freeze learning", "Resume learning")
    assert controls.frozen and not controls.paused

    press("Record", "Stop recording")
    outputs.write(result(2))
    press("Stop recording", re.compile(r"Saved .*\.mp4"))
    press("Snapshot", ".png")
    wait_for(lambda: not page.locator("#record.on").count())
    assert len(frame_times(next(tmp_path.glob("*.mp4")))) == len(list(tmp_path.glob("*.png"))) == 1

    press("Reset…", "Forget all")
    press("Keep it", "Reset…")
    press("Reset…", "Forget all")
    assert not controls.take_reset()
    page.click("#forget")
    wait_for(controls.take_reset)


def test_it_asks_for_the_token_and_says_when_the_run_is_over(visit):
    with outputs_for(show="web", port=0, token="open-sesame") as outputs:
        outputs.write(result())
        page = visit(outputs.address + "?token=wrong")
        expect(page.locator("#login")).to_contain_text("not right")
        assert "token" not in page.url
        page.fill("#token", "open-sesame")
        page.keyboard.press("Enter")
        await_picture(page)
    expect(page.locator("#advice")).to_contain_text("No connection")


def test_a_recording_plays_in_the_browser_at_its_length(tmp_path, browser):
    with outputs_for(record=tmp_path / "out.mp4", rate=7) as outputs:
        for k in range(35):
            outputs.write(result(k + 1, time=k / 7))
    page = browser.new_page()
    page.goto((tmp_path / "out.mp4").as_uri())
    video = page.locator("video")
    wait_for(lambda: video.evaluate("video => video.readyState >= 2"))
    video.evaluate("video => { video.currentTime = 4.6; video.muted = true; return video.play(); }")
    wait_for(lambda: video.evaluate("video => video.ended"))
    assert video.evaluate("video => [video.duration, video.videoWidth]") == pytest.approx([5, 1204], abs=0.01)
    page.close()
