"""Every explorer, as a student meets it. Set ERDLAB_SCREENSHOTS to a folder to keep pictures."""

import hashlib
import os
import re
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest
from playwright.sync_api import expect

from erdlab import read_recording
from erdlab.recordings import find_trials
from tools.browser import NOTEBOOKS, control_moves, find_chromium, open_lab, picture, settled

# The later lessons take longest, so starting with them keeps parallel workers evenly busy.
LESSONS = sorted((path.stem for path in NOTEBOOKS.glob("*.ipynb")), reverse=True)
pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not find_chromium(), reason="install Chromium to run the browser tests"),
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ERDLAB_OFFLINE", "1")
        with open_lab(tmp_path_factory.mktemp("lab")) as lab:
            yield lab


def drag_wildly_to_the_right_end(page, slider):
    slider.scroll_into_view_if_needed()
    track, handle = slider.bounding_box(), slider.locator(".noUi-handle").bounding_box()
    height = handle["y"] + handle["height"] / 2
    page.mouse.move(handle["x"] + handle["width"] / 2, height)
    page.mouse.down()
    for share in (0.9, 0.1, 0.8, 0, 1.1):
        page.mouse.move(track["x"] + share * track["width"], height, steps=6)
    page.mouse.up()


WATCH = """(box) => {
    const image = box.querySelector('img');
    window.seen = new Set();
    window.watching = true;
    const look = () => {
        const pictures = box.querySelectorAll('img');
        seen.add(`${pictures.length} picture, same: ${pictures[0] === image}, height: ${image.offsetHeight}`);
        if (window.watching) requestAnimationFrame(look);
    };
    look();
}"""


@pytest.mark.parametrize("lesson", LESSONS)
def test_explorers(lab, lesson):
    explorers = lab.run(lesson)
    assert len(explorers) == (NOTEBOOKS / "text" / f"{lesson}.py").read_text("utf-8").count(
        "\nexplore."
    )
    for number, explorer in enumerate(explorers):
        explorer.scroll_into_view_if_needed()
        assert explorer.locator("img").evaluate("image => image.naturalWidth") > 400
        assert len(explorer.locator("img").get_attribute("alt")) > 80
        assert explorer.bounding_box()["height"] < 640, (
            "controls and picture must fit a laptop's screen together"
        )
        if folder := os.environ.get("ERDLAB_SCREENSHOTS"):
            for theme in ("Dark", "Light"):
                lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
                lab.page.wait_for_timeout(1500)
                lab.page.screenshot(path=Path(folder, f"{lesson}_{number}_{theme}.png"))
        for name, to_first, to_last, back in control_moves(explorer):
            pictures = []
            for move in (to_first, to_last):
                move()
                pictures.append(hashlib.sha1(settled(lab, explorer)).hexdigest())
            assert pictures[0] != pictures[1], f"{name} does not change the picture"
            back()

        for slider in explorer.locator(".noUi-target").all()[:1]:
            slider.locator(".noUi-handle").press("End")
            expected = settled(lab, explorer)
            slider.locator(".noUi-handle").press("Home")
            assert settled(lab, explorer) != expected
            explorer.evaluate(WATCH)
            drag_wildly_to_the_right_end(lab.page, slider)
            settled(lab, explorer)
            assert picture(explorer) == expected
            assert (
                len(lab.page.evaluate("() => { window.watching = false; return [...seen] }")) == 1
            ), "flicker"
    assert lab.errors() == []
    broken = "images => images.filter(image => !image.naturalWidth || !image.alt).map(image => image.src.slice(0, 80))"
    assert lab.page.locator(".jp-Cell img").evaluate_all(broken) == []
    lab.end_lesson()


def test_a_picture_drawn_ahead_is_the_one_that_the_kernel_draws_and_answers_unfold(lab):
    (explorer,) = lab.run("00_start_here")
    explorer.scroll_into_view_if_needed()
    explorer.locator("[data-ready=true]").wait_for()
    before = picture(explorer)
    lab.page.evaluate(
        "() => { jupyterapp.shell.currentWidget.sessionContext.session.kernel.requestExecute({code: 'import time; time.sleep(3)'}) }"
    )
    explorer.locator(".noUi-handle").press("End")
    lab.page.wait_for_timeout(300)
    while_the_kernel_sleeps = picture(explorer)
    assert before != while_the_kernel_sleeps == settled(lab, explorer)

    feedback = lab.page.locator("details", has_text="That is the trade-off.")
    expect(feedback.locator("b")).to_be_hidden()
    lab.page.get_by_text("It answers sooner, and is on during more of rest", exact=True).click()
    expect(feedback.locator("b")).to_be_visible()
    lab.end_lesson()


def write_notebook(folder, name, source):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel),
        folder / f"{name}.ipynb",
    )


STALE = """
from erdlab import explore, plots
from erdlab.explore.frame import slider
figure = plots.lines([0, 1], {"signal": [0, 1]}, origin="Made up")
explore.Explorer(figure, lambda a, b: f"{a}, {b}", a=slider("A", [0, 1], 0), b=slider("B", [0, 1, 2], 0))
"""


def test_a_picture_says_that_it_is_out_of_date_until_the_kernel_answers(lab):
    write_notebook(lab.course, "stale", STALE)
    (explorer,) = lab.run("stale")
    notice, handle = explorer.get_by_role("status"), explorer.locator(".noUi-handle").nth(1)
    kernel = "jupyterapp.shell.currentWidget.sessionContext.session.kernel"
    expect(notice).to_be_empty()
    lab.page.evaluate(
        f"() => {{ {kernel}.requestExecute({{code: 'import time; time.sleep(3)'}}) }}"
    )
    handle.press("End")
    expect(notice).to_contain_text("out of date")
    expect(explorer).to_contain_text("0, 2", timeout=20_000)
    expect(notice).to_be_empty()
    lab.end_lesson()
    explorer.locator(".noUi-handle").first.press("End")
    expect(notice).to_contain_text("out of date")


def test_a_large_upload_arrives_whole_and_a_huge_one_is_refused(lab, tmp_path):
    write_notebook(
        lab.course, "upload", "from erdlab.explore import FileChooser\nFileChooser('files')"
    )
    lab.open("upload")
    lab.start_running()
    content = os.urandom(11_000_000)
    (tmp_path / "large.edf").write_bytes(content)
    with (tmp_path / "huge.edf").open("wb") as file:
        file.truncate(101_000_000)
    for name, message in (("large.edf", "Saved large.edf."), ("huge.edf", "101 MB is too large")):
        with lab.page.expect_file_chooser() as dialog:
            lab.page.locator(".jp-Cell").get_by_role("button", name="Upload").click()
        dialog.value.set_files(tmp_path / name)
        lab.page.get_by_text(message).wait_for()
    assert (lab.course / "files" / "large.edf").read_bytes() == content
    lab.end_lesson()


def test_the_server_is_on_loopback_and_wants_its_token(lab):
    assert urlsplit(lab.address).hostname in ("localhost", "127.0.0.1")
    stranger = HTTPConnection(urlsplit(lab.address).netloc)
    stranger.request("GET", "/api/contents")
    assert stranger.getresponse().status == 403


def test_the_live_panel(lab):
    lab.run("13_live")
    page, panels = lab.page, lab.page.locator(".erdlab-live")
    starts, stops = (
        page.get_by_role("button", name=name, exact=True) for name in ("Start", "Stop")
    )

    def n_threads():
        return lab.evaluate(
            "sum(each.name == 'erdlab-live' for each in __import__('threading').enumerate())"
        )

    assert n_threads() == "0"
    starts.nth(0).click()
    expect(panels.nth(0)).to_contain_text("every electrode looks fine", timeout=30_000)
    panels.nth(0).get_by_role("button").click(delay=2500)
    expect(panels.nth(0)).to_contain_text(re.compile("Hits: 1|Misses: 1"))
    if folder := os.environ.get("ERDLAB_SCREENSHOTS"):
        page.screenshot(path=Path(folder, "live.png"))

    starts.nth(1).click()
    expect(panels.nth(1).locator(".erdlab-cue")).to_have_text(
        re.compile("Imagine|Keep resting"), timeout=20_000
    )
    expect(panels.nth(1)).to_contain_text("Cues appeared at most")
    assert n_threads() == "1" and "Stopped" in panels.nth(0).inner_text()
    stops.nth(1).click()
    expect(panels.nth(1)).to_contain_text("Saved my_recordings")
    assert lab.evaluate("erdlab.read_recording(recorder.recordings[0]).times[-1] > 4") == "np.True_"

    (state,) = re.findall(r"'(.*)'", lab.evaluate("live.find_recordings(folder, wearer).state[0]"))
    assert state == "unfinished"

    starts.nth(2).click()
    expect(panels.nth(2)).to_contain_text("running")
    assert lab.errors() == []
    page.evaluate(
        "window.kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel.clone()"
    )
    page.evaluate("jupyterapp.shell.currentWidget.dispose()")
    page.wait_for_timeout(7000)
    assert (
        lab.evaluate(
            "sum(each.name == 'erdlab-live' for each in __import__('threading').enumerate())",
            "kernel",
        )
        == "0"
    )
    lab.end_lesson()


BUSY = "ms => { const end = performance.now() + ms; while (performance.now() < end); }"
RECORDER = """
import threading, erdlab
from erdlab import explore, live
cues = live.Cues(n_trials={}, n_shams=0, duration=2, rest=(1.5, 1.5))
panel = explore.LivePanel(live.SimulatedBrain(), record_to="{}", cues=cues)
panel
"""


def open_recorder(lab, name, n_trials):
    cell = nbformat.v4.new_code_cell(RECORDER.format(n_trials, name))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[cell], metadata=kernel), lab.course / f"{name}.ipynb"
    )
    lab.open(name)
    return lab.page, lab.page.get_by_role("button", name="Start", exact=True)


def test_a_page_that_stalls_while_the_panel_loads_records_only_what_it_shows(lab):
    page, start = open_recorder(lab, "stalled", 2)
    # anywidget gives a screen 2 s to load. After a longer stall, its timer and the screen's code
    # race each other; here the timer always wins.
    page.evaluate(f"""() => {{
        const timeout = AbortSignal.timeout;
        AbortSignal.timeout = (ms) => {{
            AbortSignal.timeout = timeout;
            ({BUSY})(ms + 100);
            return {{ addEventListener: (_, expire) => expire() }};
        }};
    }}""")
    lab.start_running()
    lab.wait_until_run()
    expect(start).to_be_visible(timeout=20_000)
    deaf_screen = lab.evaluate("panel.children[-1].model_id")
    start.click()
    expect(page.locator(".erdlab-cue")).to_have_text("Imagine: right hand", timeout=20_000)
    assert lab.evaluate("panel.children[-1].model_id") != deaf_screen
    page.evaluate(BUSY, 6500)
    expect(page.locator(".erdlab-live")).to_contain_text("the page did not answer", timeout=20_000)
    assert lab.evaluate("panel.is_running") == "False"
    lab.end_lesson()


def test_a_slow_page_draws_the_newest_frame_and_a_late_cue_is_no_trial(lab):
    page, start = open_recorder(lab, "slow", 5)
    lab.start_running()
    lab.wait_until_run()
    panel, cue = page.locator(".erdlab-live"), page.locator(".erdlab-cue")
    expect(panel).to_contain_text("Press Start", timeout=20_000)
    browser = page.context.new_cdp_session(page)
    browser.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    start.click()
    for text in ("Imagine: right hand", "+"):
        page.wait_for_function(
            "text => document.querySelector('.erdlab-cue').textContent === text", arg=text
        )
    page.evaluate(BUSY, 2800)  # through the start of the second cue
    # Frames that had piled up would keep the page behind long after the protocol's 19 s.
    expect(panel).to_contain_text("Saved slow.csv.", timeout=22_000)
    browser.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    n_late = int(re.search(r"late or out of sight: (\d)", panel.inner_text())[1])
    onsets = find_trials(read_recording(lab.course / "slow.csv")).cue.round()
    assert cue.inner_text() == "" and len(onsets) == 5 - n_late > 0 and 5 not in set(onsets)
    lab.end_lesson()


def test_a_saved_explorer_shows_its_picture_after_a_restart(lab):
    write_notebook(lab.course, "saved", STALE)
    lab.run("saved")
    outputs = lab.page.locator(".jp-OutputArea")
    expect(outputs.locator("img:visible")).to_have_count(1)
    lab.command("docmanager:save")
    lab.end_lesson()
    lab.open("saved")
    expect(outputs.get_by_text("model not found")).to_have_count(1)  # JupyterLab has given up
    expect(outputs.get_by_text("model not found")).to_be_hidden()
    expect(outputs.locator("img:visible")).to_have_count(1)
    lab.start_running()
    assert len(lab.explorers()) == 1
    expect(outputs.locator("img:visible")).to_have_count(1)
    lab.end_lesson()
