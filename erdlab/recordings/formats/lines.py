"""The lines of a long text, without the cost of a string for each."""

from collections.abc import Iterable, Iterator

import numpy as np


class Lines:
    """A text and the places at which its lines start. Lines are counted from 0.

    Parameters
    ----------
    text : str
        With a line feed as its only kind of line end.
    """

    def __init__(self, text: str) -> None:
        self._content = text.encode(errors="replace")
        if not self._content.endswith(b"\n"):
            self._content += b"\n"
        self._bytes = np.frombuffer(self._content, dtype=np.uint8)
        self._starts = np.append(0, self._places_of("\n") + 1)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: int) -> str:
        start, end = self._starts[index : index + 2]
        return self._content[start:end].decode().removesuffix("\n")

    def at(self, indices: Iterable[int]) -> Iterator[str]:
        """Yield the given lines."""
        return (self[index] for index in indices)

    def head(self, count: int) -> list[str]:
        """Return the first lines."""
        return list(self.at(range(min(count, len(self)))))

    def may_start_with(self, characters: Iterable[str]) -> np.ndarray:
        """Return True for each line that is empty, or has the first byte of such a character."""
        wanted = [character.encode()[0] for character in ("\n", *characters)]
        first_bytes = self._bytes.take(self._starts[:-1], mode="clip")
        is_merged_away = np.diff(self._starts) == 0
        return is_merged_away | np.isin(first_bytes, wanted)

    def may_equal(self, line: str) -> np.ndarray:
        """Return True for each line that has the length and the first byte of the given one."""
        is_as_long = np.diff(self._starts) == len(line.encode()) + 1
        return is_as_long & self.may_start_with(line[:1])

    def with_open_quote(self) -> np.ndarray:
        """Return the indices of the lines that have an odd number of quotation marks."""
        quotes_before = np.searchsorted(self._places_of('"'), self._starts)
        return np.flatnonzero(np.diff(quotes_before) % 2)

    def merge(self, start: int, count: int) -> None:
        """Make one line of several. Empty ones follow it, so that later lines keep their places."""
        self._starts[start + 1 : start + count] = self._starts[start + count]

    def joined(self, first: str, indices: np.ndarray) -> bytes:
        """Return a new first line and the given lines as UTF-8, copying neighbours in one piece."""
        ends_a_run = np.diff(indices) > 1
        starts = self._starts[indices[np.append(True, ends_a_run)]]
        ends = self._starts[indices[np.append(ends_a_run, True)] + 1]
        content = memoryview(self._content)
        runs = [content[start:end] for start, end in zip(starts, ends, strict=True)]
        return b"".join([f"{first}\n".encode(), *runs])

    def _places_of(self, character: str) -> np.ndarray:
        if character.encode() not in self._content:
            return np.array([], dtype=int)
        return np.flatnonzero(self._bytes == ord(character))
