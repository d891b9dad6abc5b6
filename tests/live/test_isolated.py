import sys
from pathlib import Path

import pytest

from tools.loopback import can_isolate, run_isolated


@pytest.mark.slow
@pytest.mark.skipif(not can_isolate(), reason="needs unshare and ip, to keep LSL off the network")
@pytest.mark.parametrize("tests", ["inside_lsl.py", "inside_headsets.py"])
def test_lab_streaming_layer_inside_a_namespace(tests):
    done = run_isolated(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--tb=short",
            str(Path(__file__).with_name(tests)),
        ]
    )
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr
