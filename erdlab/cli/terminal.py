"""Messages of one line."""

import argparse
from typing import NoReturn


def one_line(text: object) -> str:
    """Keep a file's line breaks and escape codes from acting on the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {one_line(message)}. See `{self.prog} --help`.\n")
