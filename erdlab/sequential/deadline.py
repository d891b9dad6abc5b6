"""Rules whose one setting is a stopping time, chosen inside the training trials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arguments import check_between, check_choice
from ..errors import InputError
from .base import Fold, Model, SequentialClassifier
from .stopping import Outcomes, for_every_deadline, joined


@dataclass(kw_only=True, repr=False, eq=False)
class DeadlineClassifier(SequentialClassifier):
    """A rule with one setting, the stopping time, at which it decides at the latest.

    ``BTSPRT`` describes the parameters.
    """

    stop_time: float | None = None
    criterion: str = "accuracy"
    protocol: str = "modified"

    def _scale_to_fit(self) -> str:
        check_choice(("modified", "paper"), protocol=self.protocol)
        if self.protocol == "modified":
            return self.scale
        if self.scale == "amplitude":
            raise InputError(
                "protocol='paper' uses raw power, but scale is 'amplitude'. Leave one of them out."
            )
        return "power"

    def _deadlines(self) -> np.ndarray:
        """Return the steps that may be the deadline."""
        return np.arange(len(self.times_))

    def _bounds(self, model: Model) -> np.ndarray:
        """Return the upper and the lower bound that go with a deadline at each step, (2, steps)."""
        return np.full((2, len(self.times_)), [[np.inf], [-np.inf]])

    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        deadlines = self._deadlines()
        deadlines = deadlines[deadlines < paths.shape[1]]
        upper, lower = self._bounds(model)[:, deadlines]
        settings = {"stop_time": self.times_[deadlines], "upper": upper, "lower": lower}
        return pd.DataFrame(settings), for_every_deadline(paths, upper, lower, deadlines)

    def _choose_deadline(self, features: np.ndarray, is_first: np.ndarray) -> int:
        """Return the step at which ``criterion`` is highest in the training trials."""
        if self.protocol == "paper":
            # Section 3.3: the model is scored on the trials that it was fitted on.
            every_trial = np.arange(len(features))
            folds = [Fold(every_trial, self.model_, self._paths(self.model_, features))]
        else:
            folds = self._folds(features, is_first)
        outcomes, truth = [], []
        for fold in folds:
            settings, in_fold = self._sweep(fold.model, fold.paths)
            outcomes.append(in_fold)
            truth.append(is_first[fold.trials])
        curve = self._curve(settings, joined(outcomes, np.hstack), np.concatenate(truth))
        best = curve[self.criterion].fillna(0).argmax()
        return self._deadlines()[best]

    def _nearest_deadline(self, stop_time: float) -> int:
        earliest = self.times_[0] - 0.05
        latest = self.times_[-1] + (self.step or 0) + 0.05
        check_between(earliest, latest, stop_time=stop_time)
        deadlines = self._deadlines()
        return deadlines[np.abs(self.times_[deadlines] - stop_time).argmin()]

    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], list[Fold]]
    ) -> np.ndarray:
        check_choice(("accuracy", "information", "steepness"), criterion=self.criterion)
        if self.stop_time is None:
            deadline = self._choose_deadline(features, is_first)
        else:
            deadline = self._nearest_deadline(self.stop_time)
        self.stop_time_ = float(self.times_[deadline])
        bounds = self._bounds(self.model_)[:, [deadline]]
        return np.repeat(bounds, deadline + 1, axis=1)
