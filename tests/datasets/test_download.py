import hashlib
import os
import threading
import time
from email.utils import formatdate

import pooch
import pytest

from erdlab import DataUnavailableError, DataWarning
from erdlab.cli import main
from erdlab.datasets import download


def fetch(server):
    return download.fetch(
        "set/file.bin", server.url + "file.bin", hashlib.sha256(server.body).hexdigest()
    )


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_downloads_once_with_a_progress_bar(server, capsys):
    assert fetch(server).read_bytes() == fetch(server).read_bytes() == server.body
    assert server.requests == ["/file.bin"]
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["busy", "cut", "garbled", "stall"])
def test_retries_and_leaves_nothing_behind_when_it_gives_up(
    server, empty_data_folder, monkeypatch, fault
):
    monkeypatch.setattr(download, "READ_SECONDS", 0.3 if fault == "stall" else 5)
    server.faults = [fault] * 4
    with pytest.raises(DataUnavailableError, match="checksum" if fault == "garbled" else "failed"):
        fetch(server)
    assert files_in(empty_data_folder) == []
    assert fetch(server).read_bytes() == server.body
    assert len(server.requests) == 5


def test_an_interruption_leaves_no_half_file(server, empty_data_folder, monkeypatch):
    def interrupted(self, url, output, store):
        with open(output, "wb") as file:
            file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fetch(server)
    assert files_in(empty_data_folder) == []


def test_a_damaged_file_is_named_offline_and_replaced_online(server, monkeypatch):
    fetch(server).write_bytes(b"damaged")
    monkeypatch.setenv("ERDLAB_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match=r"damaged.*ERDLAB_OFFLINE"):
        fetch(server)
    assert len(server.requests) == 1
    monkeypatch.setenv("ERDLAB_OFFLINE", "0")
    assert fetch(server).read_bytes() == server.body


def test_a_dead_host_is_asked_only_once(server, monkeypatch):
    server.shutdown()
    server.server_close()
    with pytest.raises(DataUnavailableError, match="does not answer"):
        fetch(server)
    monkeypatch.setattr(download, "_answers", lambda url: pytest.fail("asked again"))
    with pytest.raises(DataUnavailableError, match="does not answer"):
        fetch(server)


def test_an_unwritable_folder_is_explained(server, empty_data_folder):
    empty_data_folder.write_text("a file is in the way")
    with pytest.raises(DataUnavailableError, match="writable folder"):
        fetch(server)


def test_a_slow_host_is_waited_for_when_asked(server, monkeypatch):
    handler = server.RequestHandlerClass
    for method in ("do_HEAD", "do_GET"):
        answer = getattr(handler, method)
        monkeypatch.setattr(
            handler, method, lambda self, answer=answer: threading.Event().wait(0.5) or answer(self)
        )
    monkeypatch.setattr(download, "CONNECT_SECONDS", 0.1)
    monkeypatch.setattr(download, "READ_SECONDS", 0.1)
    with pytest.raises(DataUnavailableError, match="To try again, run `erdlab fetch`"):
        fetch(server)
    with download.patiently():
        assert fetch(server).read_bytes() == server.body


def test_patience_shows_the_real_error(server):
    server.faults = ["busy"] * 3
    with download.patiently(), pytest.raises(DataUnavailableError, match="503"):
        fetch(server)


@pytest.fixture
def waits(server, monkeypatch):
    """The seconds slept, each beside the number of requests made until then."""
    slept = []
    monkeypatch.setattr(
        time, "sleep", lambda seconds: slept.append((seconds, len(server.requests)))
    )
    return slept


@pytest.mark.parametrize("form", ["seconds", "date"])
def test_retry_after_is_waited_out_before_the_next_request(server, waits, form):
    when = "60" if form == "seconds" else formatdate(time.time() + 61, usegmt=True)
    server.faults = [{"Retry-After": when}]
    with download.patiently():
        assert fetch(server).read_bytes() == server.body
    ((seconds, n_requests),) = waits
    assert 55 < seconds < 75 and n_requests == 1 and len(server.requests) == 2


def test_a_lesson_waits_a_little_and_otherwise_leaves_the_host_alone(server, waits):
    server.faults = [{"Retry-After": "3"}, {"Retry-After": "300"}]
    for _ in range(2):
        with pytest.raises(DataUnavailableError, match=r"limits the downloads.*--from"):
            fetch(server)
    assert len(waits) == 1 and len(server.requests) == 2


def test_a_block_that_names_no_time_is_no_fault_of_the_connection(server, waits):
    server.faults = [{}] * 5
    for _ in range(2):
        with download.patiently(), pytest.raises(DataUnavailableError, match=r"30 minutes.*--from"):
            fetch(server)
    assert waits == [] and len(server.requests) == 1


def test_a_host_that_always_says_wait_or_says_it_badly_does_not_hold_us(server, waits):
    server.faults = [{"Retry-After": "soon"}] + [{"Retry-After": "1"}] * 20
    with download.patiently(), pytest.raises(DataUnavailableError, match="5 times"):
        fetch(server)
    assert len(server.requests) == 6


def test_a_mirror_address_is_asked_first_and_checked_by_the_same_sum(server, monkeypatch):
    monkeypatch.setenv("ERDLAB_MIRROR", server.url + "class")
    fetch(server).unlink()
    assert server.requests == ["/class/set/file.bin"]
    server.faults = ["garbled"] * 3
    with pytest.warns(DataWarning, match="wrong checksum"):
        assert fetch(server).read_bytes() == server.body
    assert server.requests[-1] == "/file.bin"


def test_a_mirror_folder_is_copied_even_offline_and_a_damaged_one_is_named(
    server, empty_data_folder, tmp_path, monkeypatch
):
    source = tmp_path / "stick" / "set" / "file.bin"
    source.parent.mkdir(parents=True)
    source.write_bytes(b"damaged")
    monkeypatch.setenv("ERDLAB_MIRROR", str(tmp_path / "stick"))
    monkeypatch.setenv("ERDLAB_OFFLINE", "1")
    with pytest.warns(DataWarning, match="stick.*damaged"), pytest.raises(DataUnavailableError):
        fetch(server)
    source.write_bytes(server.body)
    assert fetch(server) == empty_data_folder / "set" / "file.bin" and not server.requests
    assert fetch(server).read_bytes() == server.body


@pytest.mark.real
def test_erdlab_fetch_fills_an_empty_data_folder_from_a_teachers_copy(tmp_path, monkeypatch):
    copy = os.environ["ERDLAB_DATA"]
    for name in ("ERDLAB_DATA", "MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("ERDLAB_MIRROR", "")
    assert main(["fetch", "--from", copy]) == 0
    monkeypatch.setenv("ERDLAB_MIRROR", "")
    assert main(["fetch"]) == 0
