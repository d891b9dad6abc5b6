"""From a slider's move to its new picture in JupyterLab in Chromium, and the kernel's memory meanwhile."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from tools.browser import NOTEBOOKS, open_lab

from .timing import Row, under

# Alternates a control between two states, and times each change until the browser has decoded the new picture.
MOVE = """async ([box, count]) => {
    const image = box.querySelector('img'), times = [];
    const slider = box.querySelector('.noUi-target')?.noUiSlider, button = box.querySelector('button');
    const ends = slider && [slider.options.range.min, slider.options.range.max];
    const away = slider && Number(slider.get()) == ends[0] ? 1 : 0;
    for (let move = 0; move < count; move++) {
        const shown = new Promise(done => image.addEventListener('load', done, {once: true}));
        const start = performance.now();
        if (slider) {
            const key = (move + away) % 2 ? 'End' : 'Home';
            box.querySelector('.noUi-handle').dispatchEvent(new KeyboardEvent('keydown', {key}));
        } else if (button) button.click();
        else {
            const menu = box.querySelector('select');
            menu.selectedIndex = menu.selectedIndex ? 0 : menu.length - 1;
            menu.dispatchEvent(new Event('change', {bubbles: true}));
        }
        await Promise.race([shown, new Promise((_, fail) => setTimeout(fail, 10000, 'no new picture'))]);
        times.push(performance.now() - start);
    }
    return times;
}"""


def kernel_megabytes() -> float:
    kernels = [
        each
        for each in psutil.Process().children(recursive=True)
        if each.status() != psutil.STATUS_ZOMBIE and "ipykernel_launcher" in each.cmdline()
    ]
    return sum(each.memory_info().rss for each in kernels) / 1e6


def measure() -> Iterator[Row]:
    growth = []
    with tempfile.TemporaryDirectory() as folder, open_lab(Path(folder)) as lab:
        for path in sorted(NOTEBOOKS.glob("*.ipynb")):
            medians = []
            for explorer in lab.run(path.stem):
                explorer.scroll_into_view_if_needed()
                lab.page.evaluate(MOVE, [explorer.element_handle(), 6])
                before = kernel_megabytes()
                medians.append(statistics.median(lab.page.evaluate(MOVE, [explorer.element_handle(), 30])))
                growth.append(kernel_megabytes() - before)
            yield under(f"{path.stem}, slowest explorer", max(medians), 250, "ms")
            lab.end_lesson()
    yield under("Most kernel memory gained by any explorer in 30 moves", max(*growth, 0), 20, "MB")
