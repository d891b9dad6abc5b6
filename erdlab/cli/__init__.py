"""The ``erdlab`` command. Each subcommand imports what it needs when it runs, so that ``--help`` is quick."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError
from . import classroom, data, live
from .terminal import Parser, one_line, survive_any_console, with_flags


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="erdlab", description="Detecting the intention to move from EEG.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    classroom.add_commands(commands)
    data.add_commands(commands)
    live.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    survive_any_console()
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if words[:1] == ["lab"] and "--" in words else len(words)
    arguments = _parser().parse_args(
        words[:split], argparse.Namespace(passed_on=words[split + 1 :])
    )
    try:
        return arguments.command(arguments)
    except (InputError, OSError) as error:
        print(f"erdlab: {one_line(with_flags(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("erdlab: interrupted. Run the command again to go on.", file=sys.stderr)
        return 130
