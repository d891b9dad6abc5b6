"""Rules whose one setting is a stopping time, chosen inside the training trials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arguments import check_between, check_choice
from .base import Folds, Model, SequentialClassifier
from .stopping import Outcomes, for_every_deadline


@dataclass(kw_only=True, repr=False, eq=False)
class DeadlineClassifier(SequentialClassifier):
    """A rule with one setting, the stopping time, at which it decides at the latest.

    Parameters
    ----------
    stop_time
        Seconds after the cue. By default it is chosen by five-fold cross-validation in the training trials.
    criterion
        What that choice maximises: ``"accuracy"``, ``"information"`` or ``"steepness"``. Ties go to the earliest.

    Attributes
    ----------
    stop_time_, upper_, lower_
        The deadline, and the bounds at each step up to it.
    """

    stop_time: float | None = None
    criterion: str = "accuracy"

    def _deadlines(self) -> np.ndarray:
        return np.arange(len(self.times_))

    def _bounds(self, model: Model) -> np.ndarray:
        """Return the upper and the lower bound that go with a deadline at each step, (2, steps)."""
        return np.full((2, len(self.times_)), [[np.inf], [-np.inf]])

    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        deadlines = self._deadlines()[self._deadlines() < paths.shape[1]]
        upper, lower = self._bounds(model)[:, deadlines]
        settings = pd.DataFrame(
            {"stop_time": self.times_[deadlines], "upper": upper, "lower": lower}
        )
        return settings, for_every_deadline(paths, upper, lower, deadlines)

    def _choose_deadline(self, features: np.ndarray, is_first: np.ndarray) -> int:
        folds = self._folds(features, is_first)
        settings, outcomes = zip(
            *(self._sweep(model, paths) for _, model, paths in folds), strict=True
        )
        order = np.concatenate([test for test, _, _ in folds])
        pooled = Outcomes(*(np.hstack(part) for part in zip(*outcomes, strict=True)))
        return self._deadlines()[
            self._curve(settings[0], pooled, is_first[order])[self.criterion].fillna(0).argmax()
        ]

    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], Folds]
    ) -> np.ndarray:
        check_choice(("accuracy", "information", "steepness"), criterion=self.criterion)
        if self.stop_time is None:
            deadline = self._choose_deadline(features, is_first)
        else:
            check_between(
                self.times_[0] - 0.05,
                self.times_[-1] + (self.step or 0) + 0.05,
                stop_time=self.stop_time,
            )
            deadline = self._deadlines()[
                np.abs(self.times_[self._deadlines()] - self.stop_time).argmin()
            ]
        self.stop_time_ = float(self.times_[deadline])
        return np.repeat(self._bounds(self.model_)[:, [deadline]], deadline + 1, axis=1)
