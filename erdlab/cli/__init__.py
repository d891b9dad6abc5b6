"""The ``erdlab`` command.

Each subcommand imports what it needs when it runs, so that ``--help`` is quick.
"""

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


def _parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. What follows ``--`` in ``erdlab lab`` is kept as ``passed_on``."""
    passed_on = []
    if words[:1] == ["lab"] and "--" in words:
        split = words.index("--")
        passed_on = words[split + 1 :]
        words = words[:split]
    return _parser().parse_args(words, argparse.Namespace(passed_on=passed_on))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``erdlab`` command.

    Parameters
    ----------
    argv : sequence of str or None, default None
        The words after ``erdlab``. None takes them from ``sys.argv``.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for bad input or a failure, and 130 after Ctrl-C.
        ``erdlab lab`` returns JupyterLab's.

    Raises
    ------
    SystemExit
        After ``--help`` or ``--version``, and with status 2 if the words cannot be parsed.
    """
    survive_any_console()
    arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        return arguments.command(arguments)
    except (InputError, OSError) as error:
        print(f"erdlab: {one_line(with_flags(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("erdlab: interrupted. Run the command again to go on.", file=sys.stderr)
        return 130
