"""The flags that say how to read a file."""

import argparse
from collections.abc import Sequence
from inspect import signature
from pathlib import Path
from typing import Any

from ..errors import InputError


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    _add_signal_options(group, "file")
    group.add_argument("--drop", nargs="+", metavar="NAME", help="channels to leave out")
    group.add_argument(
        "--events", type=Path, metavar="TABLE", help="a file that lists the events and their onsets"
    )
    group.add_argument(
        "--labels",
        nargs="+",
        metavar="CODE=NAME",
        help="what each event code means, such as 1=left 2=right",
    )
    group.add_argument(
        "--onsets",
        action="append",
        metavar="CHANNEL",
        help="take the tasks from the movements in this channel of EMG, force, position or "
        "acceleration; repeat it for several",
    )
    group.add_argument("--duration", type=float, metavar="SECONDS", help="how long each task lasts")
    group.add_argument("--stream", metavar="NAME", help="the signal's stream in an XDF file")
    group.add_argument(
        "--label-column", metavar="NAME", help="the column that names the events, or its number"
    )
    group.add_argument(
        "--classes",
        nargs="+",
        metavar="CLASS",
        help="the classes of the cues that are marked as unknown, in order, or a file that lists "
        "them",
    )
    group.add_argument(
        "--variable", metavar="NAME", help="the signal's array in a MATLAB or NumPy file"
    )
    group.add_argument(
        "--axes",
        metavar="ORDER",
        help="the order of that array's axes: channels,samples or samples,channels",
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="the encoding of a text file, such as cp1251"
    )


def _add_signal_options(parser: Any, source: str) -> None:
    """Add the flags that say what a file or a stream may leave unsaid."""
    parser.add_argument(
        "--sfreq", type=float, metavar="HZ", help=f"the sampling rate, if the {source} lacks it"
    )
    parser.add_argument(
        "--unit",
        choices=("V", "mV", "uV", "µV", "μV", "nV"),
        metavar="{V,mV,uV,nV}",
        help=f"the unit, if the {source} lacks it",
    )
    parser.add_argument(
        "--channels",
        nargs="+",
        metavar="NAME",
        help="the channels' names in order, or OLD=NEW to rename some, or the name of a cap such "
        "as biosemi64",
    )


def _pairs(option: str, items: list[str]) -> dict[str, str]:
    """Read words of the form ``OLD=NEW``."""
    if not all("=" in item for item in items):
        raise InputError(f"{option} got {' '.join(items)}. Write each as OLD=NEW.")
    return dict(item.rsplit("=", 1) for item in items)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def reading_options(
    arguments: argparse.Namespace, names: Sequence[str] | None = None
) -> dict[str, Any]:
    """Turn those of the flags ``names`` that were given into arguments of ``read_recording``."""
    from ..recordings import read_recording

    if names is None:
        _path, *names = signature(read_recording).parameters  # each of the others is a flag
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if options.get("unit") in ("µV", "μV"):
        options["unit"] = "uV"
    if "labels" in options:
        options["labels"] = _pairs("--labels", options["labels"])
    channels = options.get("channels", [])
    if any("=" in item for item in channels):
        options["channels"] = _pairs("--channels", channels)
    elif len(channels) == 1 and channels[0].lower().startswith(("biosemi", "gsn-")):
        options["channels"] = channels[0]  # the name of a cap
    classes = options.get("classes", [])
    if len(classes) == 1:
        options["classes"] = classes[0]  # the name of a file
    return options
