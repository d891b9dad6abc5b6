"""What a stream's stamps can tell, although each program stamps its samples in its own way."""

from collections import deque

import numpy as np

from .sources import Chunk

_LONGEST_GAP_SECONDS = 60
_PIECE_SECONDS = 0.1
# An amplifier's clock may run slow by this share, and lose nothing.
_DRIFT = 0.01
_LONGEST_PAUSE = 2.0


def _joined(chunks: list[Chunk]) -> Chunk:
    return Chunk(
        np.hstack([each.data for each in chunks]), np.hstack([each.times for each in chunks])
    )


def _part(chunk: Chunk, start: int, stop: int | None = None) -> Chunk:
    return Chunk(chunk.data[:, start:stop], chunk.times[start:stop])


class _LossFinder:
    """Put NaN where the count of samples falls behind the stamps, and stays behind.

    Many programs stamp a sample when they send it, so a jump may only mean that a packet was late.
    The samples after a jump are therefore held back, until the count has caught up or has not.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._due = np.nan  # the stamp that the next sample would have if it were on time
        self._held: list[Chunk] = []
        self._n_seen = 0
        self._last_stamp = np.nan
        self._are_even = True

    def filled(self, chunk: Chunk, pause: float = 0.0) -> Chunk:
        """Return the samples that can be passed on. The sender pushes every ``pause`` seconds."""
        size = max(round(_PIECE_SECONDS * self._sfreq), 1)
        ready = [_part(chunk, 0, 0)]
        for start in range(0, len(chunk.times), size):
            ready += self._judged(_part(chunk, start, start + size), pause)
        data, stamps = _joined(ready)
        # Samples that were sent in one burst were still recorded one after the other.
        steps = np.arange(len(stamps)) / self._sfreq
        earliest = np.minimum.accumulate((stamps - steps)[::-1])[::-1]
        return Chunk(data, np.where(stamps - steps > earliest + 1e-4, earliest + steps, stamps))

    def _tolerance(self) -> float:
        """Return by how many seconds a stamp may be late without a doubt."""
        is_exact = self._are_even and self._n_seen > 3 * self._sfreq
        return max(0.5 / self._sfreq, 0.005) if is_exact else 0.15

    def _judged(self, piece: Chunk, pause: float) -> list[Chunk]:
        """Add a piece to those that are held, and return what is no longer in doubt."""
        waiting = _joined([*self._held, piece])
        if np.isnan(self._due):
            self._due = waiting.times[0]
        lateness = waiting.times - np.arange(len(waiting.times)) / self._sfreq - self._due
        ready = []
        n_patience = round(max(0.75, 2.5 * pause) * self._sfreq)
        if lateness.min() > self._tolerance() and _stays(lateness, n_patience):
            gap = lateness.min()
            n_lost = round(min(gap, _LONGEST_GAP_SECONDS) * self._sfreq)
            lost = np.full((len(waiting.data), n_lost), np.nan)
            ready.append(Chunk(lost, np.full(n_lost, waiting.times[0])))
            self._due += gap
            self._last_stamp = np.nan
            lateness -= gap

        count = np.flatnonzero(lateness <= self._tolerance()).max(initial=-1) + 1
        self._held = [_part(waiting, count)]
        if count:
            ready.append(_part(waiting, 0, count))
            self._pass_on(ready[-1].times, lateness[:count].min())
        return ready

    def _pass_on(self, stamps: np.ndarray, least_lateness: float) -> None:
        seconds = len(stamps) / self._sfreq
        self._due += seconds + min(least_lateness, _DRIFT * seconds)
        unevenness = np.diff(stamps, prepend=self._last_stamp) - 1 / self._sfreq
        self._are_even &= not (np.abs(unevenness) > 2e-4).any()
        self._last_stamp = stamps[-1]
        self._n_seen += len(stamps)


def _stays(lateness: np.ndarray, n_samples: int) -> bool:
    """Tell whether the count has been behind for so many samples, and is not catching up."""
    if len(lateness) < n_samples:
        return False
    before, lately = np.array_split(lateness[-n_samples:], 2)
    return bool(lately.min() > before.min() - 0.03)


class _Arrivals:
    """Follow when samples arrive by our own clock, whatever clock has stamped them."""

    def __init__(self, now: float) -> None:
        self.latest = now
        self._looked_at = now
        self._was_watching = True
        self._lags: deque[float] = deque(maxlen=20)
        self._pauses: deque[tuple[float, float]] = deque(maxlen=50)

    def note(self, now: float, stamps: np.ndarray) -> None:
        """Take note of one look at the stream, which found these stamps."""
        # A pause is the sender's only if we were looking all the time.
        self._was_watching &= now - self._looked_at < 0.3
        self._looked_at = now
        if len(stamps):
            if self._was_watching and now - self.latest > 0.1:
                self._pauses.append((now, now - self.latest))
            self._lags.append(now - stamps[-1])
            self._was_watching = True
            self.latest = now

    @property
    def lag(self) -> float:
        """By how much the stamp of a sample that has just been sent lies behind our clock."""
        return min(self._lags, default=0.0)

    @property
    def pause(self) -> float:
        """The seconds that the sender usually leaves between two pushes; 0 if they are few."""
        recent = sorted(length for end, length in self._pauses if self.latest - end < 6)
        return min(recent[-2], _LONGEST_PAUSE) if len(recent) > 1 else 0.0  # one is only a hitch
