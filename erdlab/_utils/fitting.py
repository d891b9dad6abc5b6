"""Keep a fitted model whole: a fit is all or nothing, and later settings wait for the next."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from datetime import date
from typing import Any

from sklearn import exceptions

from ..errors import InputError


class NotFittedError(InputError, exceptions.NotFittedError):
    """A model was used before ``fit``. It is scikit-learn's error of that name too."""


def check_fitted(model: object, attribute: str) -> None:
    """Raise ``NotFittedError`` unless the model has this attribute, which ``fit`` sets."""
    if not hasattr(model, attribute):
        name = type(model).__name__
        raise NotFittedError(f"This {name} is not fitted yet. Call fit on training data first.")


@contextmanager
def fitting(model: Any) -> Iterator[None]:
    """Surround a fit. If it raises or is interrupted, the model is left as it was."""
    before = dict(vars(model))
    try:
        vars(model).pop("threshold_", None)  # it was calibrated for the last fit
        remember_settings(model)
        yield
    except BaseException:
        vars(model).clear()
        vars(model).update(before)
        raise


def _history_of(recordings: Iterable[Any]) -> dict[str, Any]:
    """Return what a saved model says of its fit. ``erdlab fit`` adds the held-out score."""
    names = [str(each.info["description"] or "unnamed") for each in recordings]
    return {"files": list(dict.fromkeys(names)), "date": date.today().isoformat()}


def remember_settings(model: Any) -> None:
    """Note the values of ``_FIXED_BY_FIT``: the parameters that decoding must read as fitted."""
    names = getattr(model, "_FIXED_BY_FIT", ())
    model.settings_ = {name: deepcopy(getattr(model, name)) for name in names}


def as_fitted(model: Any, name: str) -> Any:
    """Return the value that a parameter had in ``fit``."""
    return getattr(model, "settings_", {}).get(name, getattr(model, name))
