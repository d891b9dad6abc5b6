import gc
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import mne
import pytest
from hypothesis import settings

from erdlab import live, simulate
from erdlab.datasets import download
from erdlab.detection.training import SENSORIMOTOR
from erdlab.live._steering import _Targets

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
mne.set_log_level("error")


def pytest_collection_modifyitems(items):
    # These mostly wait for a stream, so they start first, and the others run beside them.
    items.sort(key=lambda item: item.path.name != "test_isolated.py")


def pytest_collection_finish():
    # The libraries are loaded by now, and the garbage collector need not search them again and again.
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("real") and not os.environ.get("ERDLAB_DATA"):
        pytest.skip("set ERDLAB_DATA to a folder with the real recordings")


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("ERDLAB_OFFLINE", "1")
    monkeypatch.delenv("ERDLAB_LESSON_DATA", raising=False)


@pytest.fixture
def fixed_order(monkeypatch):
    """Seed the cues and the targets, which the panel and `erdlab record` draw anew each time."""
    check_cues, draw_targets = live.Cues.__post_init__, _Targets.__init__

    def seeded_cues(cues):
        object.__setattr__(cues, "seed", cues.seed or 0)  # the class is frozen
        check_cues(cues)

    def seeded_targets(targets, task, seed):
        draw_targets(targets, task, seed or 0)

    monkeypatch.setattr(live.Cues, "__post_init__", seeded_cues)
    monkeypatch.setattr(_Targets, "__init__", seeded_targets)


@pytest.fixture(scope="session")
def runs():
    """Three runs of an able person. Shared: copy before changing."""
    return simulate.motor_imagery(
        seed=3,
        ability=1.0,
        n_runs=3,
        n_trials=8,
        channels=(*SENSORIMOTOR, "O1"),
        sfreq=160,
        bad_channels=[],
    )


@pytest.fixture(scope="session")
def with_data():
    """Return a function that gives a copy of a Raw with other samples."""

    def replace(raw, data):
        return mne.io.RawArray(data, raw.info.copy()).set_annotations(raw.annotations)

    return replace


@pytest.fixture
def empty_data_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE", "MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("ERDLAB_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def server(empty_data_folder, monkeypatch):
    """A loopback server that sends ``body``, after first acting out each of ``faults``."""

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200)
            self.end_headers()

        def do_GET(self):
            site.requests.append(self.path)
            fault = site.faults.pop(0) if site.faults else None
            if fault == "stall":
                finished.wait(5)
                return
            if isinstance(fault, dict):  # a refusal with these headers
                self.send_response(429)
                for name, value in fault.items():
                    self.send_header(name, value)
                self.end_headers()
                return
            self.send_response(503 if fault == "busy" else 200)
            self.send_header("Content-Length", str(len(site.body)))
            self.end_headers()
            self.wfile.write(
                {"cut": site.body[:10], "garbled": site.body[::-1]}.get(fault, site.body)
            )

        def log_message(self, *args):
            pass

    finished = threading.Event()
    site = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    site.body, site.faults, site.requests = bytes(range(256)) * 40, [], []
    site.url = f"http://127.0.0.1:{site.server_port}/"
    threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("ERDLAB_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_failed_at", {})
    monkeypatch.setattr(download, "_not_before", {})
    monkeypatch.setenv("ERDLAB_MIRROR", "")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    yield site
    finished.set()
    site.shutdown()
    site.server_close()
