import hashlib
import threading

import pooch
import pytest

from erdlab import DataUnavailableError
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
