"""Run a command where Lab Streaming Layer can reach nothing.

That is a network namespace with only loopback.
"""

import os
import shutil
import socket
import subprocess
from collections.abc import Sequence
from functools import cache

from erdlab.live.network import LOOPBACK

_ENTER = ["unshare", "--net", *["--map-root-user"] * (getattr(os, "geteuid", int)() != 0)]
_WITH_LOOPBACK = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@cache
def can_isolate() -> bool:
    tools = all(map(shutil.which, ("unshare", "ip")))
    return (
        tools
        and subprocess.run([*_ENTER, *_WITH_LOOPBACK, "true"], capture_output=True).returncode == 0
    )


def is_isolated() -> bool:
    return os.environ.get("ERDLAB_ISOLATED") == "1" and [
        name for _, name in socket.if_nameindex()
    ] == ["lo"]


def run_isolated(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"LSLAPICFG": str(LOOPBACK), "ERDLAB_ISOLATED": "1"}
    return subprocess.run(
        [*_ENTER, *_WITH_LOOPBACK, *command], env=environment, capture_output=True, text=True
    )
