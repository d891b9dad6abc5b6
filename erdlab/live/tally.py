"""The running score of someone whose true onsets are known."""

import numpy as np

_WINDOW_SECONDS = 2.0
# The rhythms need about this long to come back, so a trigger that soon after imagery is not false.
_FADING_SECONDS = 1.0


class Tally:
    """Count the hits with their ``latencies``, the ``misses``, and the ``false_triggers`` in ``rest_seconds``."""

    def __init__(self) -> None:
        self.latencies: list[float] = []
        self.misses, self.false_triggers, self.rest_seconds = 0, 0, 0.0
        self._now, self._last_imagery, self._was_imagining = 0.0, -np.inf, False
        self._unanswered: float | None = None

    def update(self, now: float, imagining: bool, triggers: list[float]) -> None:
        """Take the time since the last call: whether it was spent imagining, and the times of its triggers."""
        if imagining and not self._was_imagining:
            self.misses += self._unanswered is not None
            self._unanswered = self._now
        if imagining:
            self._last_imagery = now
        at_rest = now - self._last_imagery > _FADING_SECONDS
        for trigger in triggers:
            if self._unanswered is not None and trigger - self._unanswered <= _WINDOW_SECONDS:
                self.latencies.append(trigger - self._unanswered)
                self._unanswered = None
            elif at_rest:
                self.false_triggers += 1
        if self._unanswered is not None and now - self._unanswered > _WINDOW_SECONDS:
            self.misses, self._unanswered = self.misses + 1, None
        self.rest_seconds += (now - self._now) * at_rest
        self._now, self._was_imagining = now, imagining

    def __str__(self) -> str:
        hits = f"Hits: {len(self.latencies)}"
        if self.latencies:
            hits += f" (last {self.latencies[-1]:.2f} s, median {np.median(self.latencies):.2f} s)"
        rate = (
            f" ({60 * self.false_triggers / self.rest_seconds:.1f} a minute)"
            if self.rest_seconds >= 10
            else ""
        )
        return f"{hits}. Misses: {self.misses}. False triggers: {self.false_triggers}{rate}."
