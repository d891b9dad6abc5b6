"""Find a file in the data folder, or download and verify it."""

import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from urllib.parse import urlsplit

import pooch
import requests

from ..errors import DataUnavailableError

CONNECT_SECONDS = 4.0
READ_SECONDS = 20.0
RETRIES = 2
# For a command that was started in order to download, and has no stand-in to go on with.
PATIENT_SECONDS = 120.0
# Within ``patiently``: the hosts that could not be reached even so.
_unreachable: ContextVar[set[str] | None] = ContextVar("unreachable", default=None)
_last_errors: dict[str, str] = {}
# A lesson asks for many files; without this memory each would wait for the same dead host.
_REMEMBER_FAILURE_SECONDS = 60.0
_failed_at: dict[str, float] = {}


def data_folder() -> Path:
    """Return the folder in which downloaded recordings are kept.

    Returns
    -------
    pathlib.Path
        The folder named by ``ERDLAB_DATA``, or else erdlab's folder in the user's cache. It need
        not exist yet.
    """
    return Path(os.environ.get("ERDLAB_DATA") or pooch.os_cache("erdlab")).expanduser()


@contextmanager
def patiently() -> Iterator[None]:
    """Wait for a slow host, and ask again one that has just failed."""
    token = _unreachable.set(set())
    try:
        yield
    finally:
        _unreachable.reset(token)


def is_offline() -> bool:
    """Return whether ``ERDLAB_OFFLINE`` forbids downloads."""
    return os.environ.get("ERDLAB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def fetch(name: str, url: str, sha256: str, *, elsewhere: Iterable[Path] = ()) -> Path:
    """Return a verified copy of the data folder's file ``name``; download only if there is none."""
    target = data_folder() / name
    for path in (target, *elsewhere):
        if path.is_file() and pooch.file_hash(str(path)) == sha256:
            return path
    state = "damaged (wrong checksum)" if target.exists() else "missing"
    problem = f"{target} is {state}"
    remedy = (
        "Run `erdlab fetch` with a connection, or point ERDLAB_DATA at a folder that has the data."
    )
    if is_offline():
        raise DataUnavailableError(f"{problem}, and ERDLAB_OFFLINE forbids downloads. {remedy}")
    host = urlsplit(url).netloc
    unreachable = _unreachable.get()
    if unreachable is None:
        _check_host(url, problem)
    else:
        remedy = "Check the connection and any proxy, and run the command again."
        if host in unreachable:
            raise DataUnavailableError(
                f"{problem}, and {host} could not be reached just now. {remedy}"
            )
    try:
        _download(url, target, sha256)
    except requests.RequestException as error:
        if unreachable is not None and isinstance(error, requests.ConnectTimeout):
            unreachable.add(host)
        raise DataUnavailableError(
            f"{problem}, and downloading {url} failed: {error}. {remedy}"
        ) from error
    except ValueError as error:
        raise DataUnavailableError(
            f"{url} arrived with the wrong checksum and was discarded. A proxy or a login page "
            "may be in the way; try another network."
        ) from error
    except OSError as error:
        raise DataUnavailableError(
            f"{problem}, and it cannot be written: {error}. Point ERDLAB_DATA at a writable folder."
        ) from error
    return target


def _check_host(url: str, problem: str) -> None:
    """Raise unless the host answers soon. One that has just failed is not asked again."""
    host = urlsplit(url).netloc
    since_failure = time.monotonic() - _failed_at.get(host, -float("inf"))
    if since_failure >= _REMEMBER_FAILURE_SECONDS:
        _last_errors[host] = f"no reply within {CONNECT_SECONDS:g} s"
        if _answers(url):
            return
        _failed_at[host] = time.monotonic()
    raise DataUnavailableError(
        f"{problem}, and {host} does not answer ({_last_errors.get(host)}). To try again, run "
        "`erdlab fetch` in a terminal, which waits for a slow host; then run this again."
    )


def _answers(url: str) -> bool:
    answered = threading.Event()

    def ask() -> None:
        try:
            requests.head(url, timeout=CONNECT_SECONDS)
            answered.set()
        except requests.RequestException as error:
            _last_errors[urlsplit(url).netloc] = type(error).__name__

    # In a thread, because no time-out of requests covers a name lookup that hangs.
    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    return answered.is_set()


def _download(url: str, target: Path, sha256: str) -> None:
    # pooch writes to a temporary name and renames only after the checksum has passed.
    store = pooch.Pooch(
        target.parent,
        "",
        registry={target.name: sha256},
        urls={target.name: url},
        retry_if_failed=RETRIES,
    )
    timeout = (CONNECT_SECONDS, READ_SECONDS) if _unreachable.get() is None else PATIENT_SECONDS
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=timeout, chunk_size=2**16)
    store.fetch(target.name, downloader=downloader)
    # Temporary files are private, but a teacher's data folder is read by a whole class.
    target.chmod(0o644)
