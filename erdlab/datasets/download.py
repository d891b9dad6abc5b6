"""Find a file in the data folder, or download and verify it."""

import os
import random
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import pooch
import requests
from requests.adapters import Retry

from ..errors import DataUnavailableError, DataWarning, InputError, _warn
from ..storage import replacing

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
# When each host that has sent a Retry-After may be asked again, and the longest wait for that.
_not_before: dict[str, float] = {}
_LESSON_WAITS_SECONDS = 10.0
_COMMAND_WAITS_SECONDS = 900.0
_MOST_WAITS = 5
# How long GitHub may block a network without saying so.
_BLOCK_SECONDS = 1800.0


class _TooBusy(Exception):
    """A host asks for a longer wait than we will make. pooch would retry after a ValueError."""


class _NotCopied(DataWarning):
    """A lesson can go on with the mirror's own file, but ``erdlab fetch`` has failed."""


def data_folder() -> Path:
    """Return the folder in which downloaded recordings are kept.

    Returns
    -------
    pathlib.Path
        The folder named by ``ERDLAB_DATA``, or else erdlab's folder in the user's cache. It need
        not exist yet.

    Examples
    --------
    >>> import os
    >>> from unittest import mock
    >>> from erdlab.datasets import data_folder
    >>> with mock.patch.dict(os.environ, ERDLAB_DATA="my_recordings"):
    ...     print(data_folder())
    my_recordings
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
    if mirror := os.environ.get("ERDLAB_MIRROR"):
        try:
            if urlsplit(mirror).scheme in ("http", "https"):
                return _fetch_url(f"{mirror.rstrip('/')}/{quote(name)}", target, sha256)
            return _copy(Path(mirror).expanduser() / name, target, sha256)
        except DataUnavailableError as error:
            _warn(f"The copy at {mirror} could not be used, so we try the original source. {error}")
    return _fetch_url(url, target, sha256)


def _copy(source: Path, target: Path, sha256: str) -> Path:
    """Copy a file of a mirror, which may be a stick that is handed on to the next student."""
    try:
        if pooch.file_hash(str(source)) != sha256:
            raise DataUnavailableError(f"{source} is damaged (wrong checksum).")
    except OSError as error:
        raise DataUnavailableError(f"{source} cannot be read ({error.strerror}).") from error
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as draft:
            shutil.copyfile(source, draft)
    except (OSError, InputError):
        problem = f"{target.parent} cannot be written to, so {source} can only be read where it is."
        remedy = "To keep a copy, free some space or point ERDLAB_DATA at a writable folder."
        warnings.warn(f"{problem} {remedy}", _NotCopied, stacklevel=2)
        return source
    return target


def _fetch_url(url: str, target: Path, sha256: str) -> Path:
    state = "damaged (wrong checksum)" if target.exists() else "missing"
    problem = f"{target} is {state}"
    remedy = (
        "Run `erdlab fetch` with a connection, or point ERDLAB_DATA at a folder that has the data."
    )
    if is_offline():
        raise DataUnavailableError(f"{problem}, and ERDLAB_OFFLINE forbids downloads. {remedy}")
    host = urlsplit(url).netloc
    unreachable = _unreachable.get()
    if unreachable is not None:
        remedy = "Check the connection and any proxy, and run the command again."
        if host in unreachable:
            raise DataUnavailableError(
                f"{problem}, and {host} could not be reached just now. {remedy}"
            )
    try:
        if unreachable is None:
            _wait_for_our_turn(host)
            _check_host(url, problem)
        _download(url, target, sha256)
    except DataUnavailableError:
        raise
    except _TooBusy as error:
        raise DataUnavailableError(
            f"{problem}, and {host} limits the downloads from this network: {error}. Run `erdlab "
            "fetch` later, or `erdlab fetch --from PLACE` with your teacher's copy of the data."
        ) from None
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
            _note_retry_after(url, requests.head(url, timeout=CONNECT_SECONDS))
            answered.set()
        except requests.RequestException as error:
            _last_errors[urlsplit(url).netloc] = type(error).__name__

    # In a thread, because no time-out of requests covers a name lookup that hangs.
    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    return answered.is_set()


def _note_retry_after(url: str, response: requests.Response | None) -> bool:
    """Remember how long a refusal asks us to wait, in seconds or until a date, if it does."""
    if response is None or response.ok:
        return False
    if "Retry-After" not in response.headers:
        is_used_up = response.headers.get("X-RateLimit-Remaining") == "0"
        if is_blocked := response.status_code == 429 or is_used_up:
            _not_before[urlsplit(url).netloc] = time.monotonic() + _BLOCK_SECONDS
        return is_blocked
    with suppress(Exception):  # a header that cannot be read asks for nothing
        seconds = Retry().parse_retry_after(response.headers["Retry-After"])
        _not_before[urlsplit(url).netloc] = time.monotonic() + seconds
        return True
    return False


def _wait_for_our_turn(host: str) -> None:
    seconds = _not_before.get(host, -float("inf")) - time.monotonic()
    if seconds > (_LESSON_WAITS_SECONDS if _unreachable.get() is None else _COMMAND_WAITS_SECONDS):
        raise _TooBusy(f"that may last for another {seconds / 60:.2g} minutes")
    if seconds > 0:
        print(f"{host} is busy, and asks us to wait {seconds:.0f} s.", file=sys.stderr, flush=True)
        time.sleep(seconds * random.uniform(1, 1.2))  # so that a class does not return all at once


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

    def politely(*arguments: Any) -> None:
        for _ in range(_MOST_WAITS):
            _wait_for_our_turn(urlsplit(url).netloc)
            try:
                return downloader(*arguments)
            except requests.HTTPError as error:
                if not _note_retry_after(url, error.response):
                    raise
        raise _TooBusy(f"it has asked us to wait {_MOST_WAITS} times")

    store.fetch(target.name, downloader=politely)
    # Temporary files are private, but a teacher's data folder is read by a whole class.
    target.chmod(0o644)
