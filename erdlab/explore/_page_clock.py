"""From a time on the browser's clock to one on Python's, with its error."""

from collections import deque


class _PageClock:
    """Bound the offset between the two clocks by messages that have gone there and back.

    No message arrives before it is sent. So each one to the page gives a lower bound on the offset,
    and each reply an upper bound. The quickest of the last few seconds are the tightest.
    """

    def __init__(self) -> None:
        self._bounds: deque[tuple[float, float]] = deque(maxlen=200)

    def note(self, sent: float, received: float, replied: float, heard: float) -> None:
        """Take one round trip. The middle two times are the page's, and the others are ours."""
        self._bounds.append((sent - received, heard - replied))

    def our_time(self, page_time: float, heard: float) -> tuple[float, float]:
        """Return when something happened of which we have just ``heard``, and the largest error."""
        if not self._bounds:
            return heard, float("nan")
        lows, highs = zip(*self._bounds, strict=True)
        low, high = max(lows), min(highs)
        return page_time + (low + high) / 2, abs(high - low) / 2
