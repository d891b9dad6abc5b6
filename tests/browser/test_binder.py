"""A student's work outlives a Binder session, through the browser's storage."""

import nbformat
import pytest
from playwright.sync_api import expect

from erdlab.course import copy_course
from tools.browser import AS_ON_BINDER, NOTEBOOKS, find_chromium, open_lab

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not find_chromium(), reason="install Chromium to run the browser tests"),
]
BUTTONS = ("Save to browser storage", "Restore from browser storage")
CELL = "jupyterapp.shell.currentWidget.content.model.cells.get(1).sharedModel"


def test_an_answer_is_saved_in_the_browser_and_restored_into_a_fresh_lesson(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDER_REPO_URL", "https://example.invalid/erdlab")
    monkeypatch.setenv("ERDLAB_OFFLINE", "1")
    lesson = nbformat.read(NOTEBOOKS / "00_start_here.ipynb", 4)
    text = " ".join(" ".join(cell.source.split()) for cell in lesson.cells)
    assert all(name in text for name in BUTTONS)
    assert 0 < text.find("Binder") < text.find("Exercise 1")

    with open_lab(tmp_path, *AS_ON_BINDER) as lab:
        page = lab.page
        save, restore = (page.get_by_title(name).first for name in BUTTONS)
        lab.open("00_start_here")
        page.evaluate(f"{CELL}.setSource('my own answer')")
        save.click()
        expect(page.locator(".jp-Dialog")).to_contain_text("saved to browser storage")
        page.locator(".jp-Dialog").get_by_role("button").last.click()

        # A new session has the lesson as it was handed out.
        lab.end_lesson()
        (lab.course / "00_start_here.ipynb").unlink()
        copy_course(lab.course)
        lab.open("00_start_here")
        assert page.evaluate(f"{CELL}.getSource()") != "my own answer"
        restore.click()
        page.locator(".jp-Dialog").get_by_role("button", name="OK").click()
        page.wait_for_function(f"{CELL}?.getSource() === 'my own answer'")
        lab.start_running()
        lab.wait_until_run()
        assert len(lab.explorers()) >= 1

        page.context.set_offline(True)  # the session has ended
        with page.expect_download() as download:
            page.get_by_title("Download visible").first.click()
        assert nbformat.read(download.value.path(), 4).cells[1].source == "my own answer"
