"""``erdlab live``."""

import argparse
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import DataWarning, InputError
from ._reading import _add_signal_options, reading_options
from .terminal import one_line, with_flags

if TYPE_CHECKING:
    from ..live import Session, Source

WARNING = "erdlab is no medical device, and must not drive a stimulator on a patient."


def add_commands(commands: Any) -> None:
    """Add ``live`` to argparse's subparsers."""
    live = commands.add_parser(
        "live",
        help="trigger in real time from a headset or a recording",
        description="Print a line for each trigger, and publish it on the LSL marker stream "
        f"erdlab-triggers. Without --stream or --replay, list the streams. {WARNING}",
    )
    live.add_argument("detector", nargs="?", help="a saved detector, or the word 'pretrained'")
    source = live.add_mutually_exclusive_group()
    source.add_argument("--stream", metavar="NAME", help="the LSL stream of EEG")
    source.add_argument(
        "--replay", type=Path, metavar="FILE", help="a recording, played at its own speed"
    )
    live.add_argument(
        "--speed", type=float, default=1.0, help="of the replay; inf does not wait (default: 1)"
    )
    live.add_argument(
        "--seconds", type=float, default=float("inf"), help="stop after this much signal"
    )
    live.add_argument("--network", action="store_true", help="look and publish beyond this machine")
    _add_signal_options(live, "source")
    live.set_defaults(command=_live)


def _say(message: object) -> None:
    print(f"erdlab: {one_line(with_flags(message))}", file=sys.stderr, flush=True)


def _live(arguments: argparse.Namespace) -> int:
    from .. import live
    from ..detection import OnsetDetector
    from ..storage import load_detector

    if arguments.stream is None and arguments.replay is None:
        _list_streams(arguments.network)
        return 0
    if arguments.detector is None:
        raise InputError("Say which detector to run: a saved file, or the word 'pretrained'.")
    is_pretrained = arguments.detector == "pretrained" and not Path("pretrained").exists()
    detector = None if is_pretrained else load_detector(arguments.detector)

    options = reading_options(arguments, ("sfreq", "unit", "channels"))
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        source = _open_source(arguments, options)
        detector = detector or OnsetDetector.pretrained(source.info)

    def announce(trigger: live.Trigger) -> None:
        if outlet is not None:
            outlet.publish(source, trigger.time)
        seconds = trigger.sample / session.sfreq
        print(f"trigger at {seconds:.3f} s (sample {trigger.sample})", flush=True)

    session = live.Session(source, detector, on_trigger=announce)
    outlet = live.TriggerOutlet(network=arguments.network) if find_spec("mne_lsl") else None
    for each in caught:
        if issubclass(each.category, DataWarning):
            _say(each.message)
    if outlet:
        where = "published on erdlab-triggers"
    else:
        where = "only printed, since mne-lsl is not installed"
    _say(f"Triggers are {where}. Stop with Ctrl+C. {WARNING}")
    _run(session, arguments.seconds)
    return 0


def _list_streams(network: bool) -> None:
    from ..live import list_streams

    streams = list_streams(network=network)
    for each in streams.itertuples():
        line = f"{each.name}: {each.type}, {each.n_channels} channels at {each.sfreq:g} Hz"
        print(one_line(line))
    if streams.empty:
        print(
            "No stream was found. Start the headset's program; "
            "if it runs on another computer, add --network."
        )


def _open_source(arguments: argparse.Namespace, options: dict[str, Any]) -> "Source":
    from ..live import LSLSource, Replay
    from ..recordings import read_recording

    if arguments.replay is None:
        return LSLSource(arguments.stream, network=arguments.network, **options)
    raw = read_recording(arguments.replay, **options)
    return Replay(raw, speed=arguments.speed)


def _run(session: "Session", seconds: float) -> None:
    """Step until the source ends, ``seconds`` of signal have passed, or Ctrl-C is pressed."""
    status = session.status
    try:
        with session:
            while not session.source.finished and session.n_samples < seconds * session.sfreq:
                session.step()
                if session.status != status:
                    status = session.status
                    _say(f"the detector is {status}")
    except KeyboardInterrupt:
        _say("stopped.")
