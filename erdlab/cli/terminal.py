"""Messages that suit a terminal."""

import argparse
import codecs
import io
import re
import sys
from typing import Any, NoReturn

# The arguments whose flags have the same names.
_SAME_NAMES = (
    "sfreq|unit|channels|events|labels|duration|stream|drop|classes|variable|axes|encoding"
    "|person|tasks|split|wait|early|onsets|session"
)
# An argument is a word of its own, and its value is nothing, a number, or in quotes or brackets.
# So a user's path, such as split=train/x.edf, is none.
_START = r"(?<![^\s(])"
_END = r"(?=[.,;:)]*(?:\s|$))"
# Applied in this order: the special cases come before the rules that would also match them.
_ARGUMENTS = (
    (r"channels=\[\.\.\.\]", "--use-channels"),
    (r"channels=\{\.\.\.\}", "--channels OLD=NEW"),
    (r"(rest|task)_window=\((\S+), (\S+)\)", r"--\1-window \2 \3"),
    (r"(rest|task)_window=?", r"--\1-window"),
    (r"network=True", "--network"),
    (r"(person|session)=('[^']+')", r"--\1 \2"),  # a shell needs the quotes around a pattern
    (r"label_column=", "--label-column"),
    (r"axes=([a-z]+(?:,[a-z]+)+)", r"--axes \1"),
    (rf"({_SAME_NAMES})=(?:'([^']+)'|(\d+(?:\.\d+)?))", r"--\1 \2\3"),
    (rf"({_SAME_NAMES})=(\[\.\.\.\])?", r"--\1"),
)
_FLAGS = (
    *((_START + argument + _END, flag) for argument, flag in _ARGUMENTS),
    (r"Check (the channel types and )?info\['bads'\]", "Check the channels with `erdlab inspect`"),
    (r"Use a smaller montage", "It needs a larger cap"),
)


def one_line(text: object) -> str:
    """Keep a file's line breaks and escape codes from acting on the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


class Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, without the usage."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse as usual, but take a word like ``-1=right`` for a value and not for a flag."""
        self._negative_number_matcher = re.compile(r"-\.?\d")
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        """Print the message and where to find help, and exit with status 2."""
        self.exit(2, f"{self.prog}: {one_line(message)}. See `{self.prog} --help`.\n")


def with_flags(message: object) -> str:
    """Turn the arguments that a message advises, such as ``sfreq=``, into the command's flags."""
    text = str(message).replace(" in read_recording", "")
    for pattern, flag in _FLAGS:
        text = re.sub(pattern, flag, text)
    return text


def survive_any_console() -> None:
    """Write u for µ, and ? for any other character, where the console's code page lacks them."""

    def plainly(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        lacking = error.object[error.start : error.end]
        stand_ins = "".join("u" if each in "µμ" else "?" for each in lacking)
        return stand_ins, error.end

    codecs.register_error("erdlab-plainly", plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="erdlab-plainly")
