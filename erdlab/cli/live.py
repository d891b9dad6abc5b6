"""``erdlab record`` and ``erdlab live``."""

import argparse
import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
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
    """Add ``record`` and ``live`` to argparse's subparsers."""
    _add_record(commands)
    live = commands.add_parser(
        "live",
        help="trigger in real time from a headset or a recording",
        description="Print a line for each trigger, and publish it on the Lab Streaming Layer "
        "(LSL) marker stream erdlab-triggers. Without --stream or --replay, list the streams. "
        f"{WARNING}",
    )
    live.add_argument("detector", nargs="?", help="a saved detector, or the word 'pretrained'")
    source = live.add_mutually_exclusive_group()
    source.add_argument("--stream", metavar="NAME", help="the LSL stream of EEG")
    source.add_argument(
        "--replay", type=Path, metavar="FILE", help="a recording, played at its own speed"
    )
    live.add_argument(
        "--speed",
        type=float,
        default=1.0,
        help="how many times faster than real time to replay; inf is as fast as possible "
        "(default: 1)",
    )
    live.add_argument(
        "--seconds", type=float, default=float("inf"), help="stop after this many seconds of signal"
    )
    live.add_argument(
        "--no-send", action="store_true", help="only print the triggers, and publish nothing"
    )
    _add_source_options(live)
    live.set_defaults(command=_live)


def _add_record(commands: Any) -> None:
    record = commands.add_parser(
        "record",
        help="record cued trials from a headset, for `erdlab fit`",
        description="Print cues in the terminal, and write the EEG with them to a CSV file.",
    )
    record.add_argument("--stream", required=True, metavar="NAME", help="the LSL stream of EEG")
    record.add_argument("--out", type=Path, required=True, metavar="FILE", help="such as me.csv")
    record.add_argument(
        "--trials",
        type=int,
        default=20,
        help="how many cues ask for imagery; half as many more ask for rest (default: 20)",
    )
    record.add_argument(
        "--task",
        nargs="+",
        default=["right"],
        help="what to imagine; several, such as 'left right', share the trials (default: right)",
    )
    record.add_argument(
        "--detector",
        type=Path,
        metavar="FILE",
        help="a saved detector or sequential classifier, whose answer to each cue is printed and "
        "written to a table",
    )
    _add_source_options(record)
    record.set_defaults(command=_record, replay=None)


def _add_source_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--network",
        action="store_true",
        help="use streams on the local network, and not only on this machine",
    )
    _add_signal_options(parser, "source")
    parser.add_argument("--drop", nargs="+", metavar="NAME", help="channels to leave out")


def _say(message: object) -> None:
    print(f"erdlab: {one_line(with_flags(message))}", file=sys.stderr, flush=True)


@contextmanager
def _saying_warnings() -> Iterator[None]:
    """Print each of erdlab's warnings at once, as one line."""
    with warnings.catch_warnings(action="always", category=DataWarning):
        warnings.showwarning = lambda message, *_, **__: _say(message)
        yield


def _record(arguments: argparse.Namespace) -> int:
    from .. import live
    from ..storage import load_detector

    detector = arguments.detector and load_detector(arguments.detector)
    cues = live.Cues(arguments.trials, arguments.trials // 2, arguments.task)
    experiment: Any = live.practise
    if hasattr(detector, "decide"):
        # It can only choose between its two tasks, so a cue to rest would be of no use.
        experiment, cues = live.decide, replace(cues, n_shams=0, long_rest=0)
        if set(arguments.task) != set(detector.classes_):
            classes = " ".join(detector.classes_)
            raise InputError(f"{arguments.detector} tells two tasks apart. Add --task {classes}")
    with _saying_warnings():
        source = _open_source(arguments)
        _say(
            f"This takes {cues.seconds / 60:.0f} minutes. When "
            f"{' or '.join(map(repr, arguments.task))} appears, imagine that movement until 'rest' "
            "appears. At 'sham', go on resting."
        )
        if detector is None:
            path = live.record(source, arguments.out, cues)
            advice = f"To calibrate: erdlab fit {path} --out {path.with_suffix('.erdlab')}"
        else:
            trials = experiment(source, detector, arguments.out, cues=cues)
            path = arguments.out.with_name(trials.recording[0])
            advice = f"Its trials are in {path.stem}_trials.csv."
    _say(f"Saved {path}. {advice}")
    return 0


def _live(arguments: argparse.Namespace) -> int:
    from .. import live
    from ..storage import load_detector

    if arguments.stream is None and arguments.replay is None:
        _list_streams(arguments.network)
        return 0
    if arguments.detector is None:
        raise InputError("Say which detector to run: a saved file, or the word 'pretrained'.")
    is_pretrained = arguments.detector == "pretrained" and not Path("pretrained").exists()
    detector = None if is_pretrained else load_detector(arguments.detector)

    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        source = _open_source(arguments)
        detector = detector or _pretrained(source)

    def announce(trigger: live.Trigger) -> None:
        if outlet is not None:
            outlet.publish(source, trigger.time)
        seconds = trigger.sample / session.sfreq
        print(f"trigger at {seconds:.3f} s, sample {trigger.sample}", flush=True)

    session = live.Session(source, detector, on_trigger=announce)
    sends = not arguments.no_send and find_spec("mne_lsl") is not None
    outlet = live.TriggerOutlet(network=arguments.network) if sends else None
    for each in caught:
        if issubclass(each.category, DataWarning):
            _say(each.message)
    if outlet and arguments.replay:
        where = (
            "published on erdlab-triggers, although this is a replay: any device that listens "
            "there will act on them. To send nothing, add --no-send"
        )
    elif outlet:
        where = "published on erdlab-triggers"
    elif arguments.no_send:
        where = "only printed"
    else:
        where = "only printed, since mne-lsl is not installed"
    _say(f"Triggers are {where}. Stop with Ctrl+C. {WARNING}")
    with _saying_warnings():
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


def _pretrained(source: "Source") -> Any:
    from ..detection import OnsetDetector
    from ..detection.ours._change_detector import _ROWS

    names = source.info.ch_names
    if not any(map(_ROWS.fullmatch, names)):
        raise InputError(
            "The pretrained detector needs electrodes in the F to P rows, such as C3 and C4, and "
            f"the signal has {', '.join(names)}. If those are not the electrodes' names, give them "
            "in order with --channels. Otherwise calibrate, with `erdlab record` and `erdlab fit`."
        )
    return OnsetDetector.pretrained(source.info)


def _open_source(arguments: argparse.Namespace) -> "Source":
    from ..live import LSLSource, Replay
    from ..recordings import read_recording

    options = reading_options(arguments, ("sfreq", "unit", "channels", "drop"))
    if arguments.replay is None:
        return LSLSource(arguments.stream, network=arguments.network, **options)
    raw = read_recording(arguments.replay, **options)
    return Replay(raw, speed=arguments.speed)


def _run(session: "Session", seconds: float) -> None:
    """Step until the source ends, ``seconds`` of signal have passed, or Ctrl-C is pressed."""
    status = session.status
    # Now and then Python would search all the loaded libraries for garbage, and delay a trigger.
    gc.freeze()
    try:
        with session:
            while not session.source.finished and session.n_samples < seconds * session.sfreq:
                session.step()
                if session.status != status:
                    status = session.status
                    _say(f"the detector is {status}")
    except KeyboardInterrupt:
        _say("stopped.")
    finally:
        gc.unfreeze()
