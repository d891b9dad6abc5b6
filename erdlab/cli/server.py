"""Start JupyterLab, and say where to find it."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jupyter_server.serverapp import list_running_servers

_SECONDS_TO_STOP = 15


def serve(folder: Path, notebook: str, options: Sequence[str]) -> int:
    """Run JupyterLab until it stops, and return its exit status."""
    command = _command(notebook, options)
    with subprocess.Popen(command, cwd=folder) as server, _stopped_by_sigterm(server):
        with suppress(KeyboardInterrupt):
            _announce(server, folder, notebook)
        # Ctrl-C reaches JupyterLab too, which asks before it stops.
        while server.returncode is None:
            with suppress(KeyboardInterrupt):
                server.wait()
    return server.returncode


@contextmanager
def _stopped_by_sigterm(server: subprocess.Popen) -> Iterator[None]:
    """Pass the first SIGTERM on to the server, and kill it if it then takes too long to end."""

    def ask_to_stop(*_: object) -> None:
        # A second SIGTERM can leave JupyterLab hanging in its shutdown.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        server.terminate()
        countdown.start()

    def kill() -> None:
        server.kill()
        message = f"erdlab: JupyterLab did not stop within {_SECONDS_TO_STOP} s, so it was killed."
        print(message, file=sys.stderr, flush=True)

    countdown = threading.Timer(_SECONDS_TO_STOP, kill)
    previous = signal.signal(signal.SIGTERM, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        countdown.cancel()


def _command(notebook: str, options: Sequence[str]) -> list[str]:
    """Return the command that starts JupyterLab. By its own defaults, it listens on loopback."""
    command = [sys.executable, "-m", "jupyterlab", notebook, *options]
    # Containers and fresh servers have no user but root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    mentions_root = any("allow" in each and "root" in each for each in options)
    if is_root and not mentions_root:
        command.append("--allow-root")
    # JupyterLab's running commentary would bury the address.
    sets_log_level = any(each == "--debug" or each.startswith("--log-level") for each in options)
    if not sets_log_level:
        command.append("--log-level=WARN")
    return command


def _announce(server: subprocess.Popen, folder: Path, notebook: str) -> None:
    """Print the address once the server is up. It is asked, as it may have taken another port."""
    while server.poll() is None:
        time.sleep(0.2)
        for running in list_running_servers():
            # On Windows, the process that we started is only a launcher for the server.
            is_child = running["pid"] == server.pid
            if is_child or (os.name == "nt" and folder.samefile(running["root_dir"])):
                time.sleep(1)  # for JupyterLab's own greeting
                print(_directions(running, notebook), flush=True)
                return


def _directions(running: dict[str, Any], notebook: str) -> str:
    port = running["port"]
    query = f"?{urlencode({'token': running['token']})}" if running["token"] else ""
    return (
        "\nJupyterLab is running; Ctrl-C stops it. "
        "If this is a remote machine, forward the port first:\n"
        f"    ssh -L {port}:localhost:{port} USER@HOST\n"
        "If no browser opens, go to:\n"
        f"    {running['url']}lab/tree/{notebook}{query}"
    )
