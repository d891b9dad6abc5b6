"""What each lesson's settings may be, so that a bad one is refused in the cell that sets it."""

from collections.abc import Callable, Mapping
from inspect import signature
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from .._utils.arguments import check_choice
from ..errors import InputError
from ..live.lsl import LSLSource
from ..recordings import read_recording


class _Rule(NamedTuple):
    allows: Callable[[Any], bool]
    wanted: str  # completes "Give ..."
    extremes: tuple[Any, ...] = ()  # the tests run each lesson with these


def _is_between(value: Any, low: float, high: float, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]


def _whole(low: int, high: int) -> _Rule:
    return _Rule(
        lambda value: _is_between(value, low, high, Integral),
        f"a whole number from {low} to {high}",
        (low, high),
    )


def _number(low: float, high: float) -> _Rule:
    return _Rule(
        lambda value: _is_between(value, low, high),
        f"a number from {low:g} to {high:g}",
        (low, high),
    )


def _one_of(*choices: Any) -> _Rule:
    return _Rule(
        lambda value: any(type(value) is type(each) and value == each for each in choices),
        f"one of {', '.join(map(repr, choices))}",
    )


def _band(low: float, high: float, width: float) -> _Rule:
    def allows(value: Any) -> bool:
        if not isinstance(value, tuple | list) or len(value) != 2:
            return False
        is_inside = all(_is_between(edge, low, high) for edge in value)
        return is_inside and round(value[1] - value[0], 6) >= width

    return _Rule(
        allows,
        f"two frequencies from {low:g} to {high:g} Hz as (low, high), at least {width:g} Hz apart",
        ((low, low + width), (high - width, high)),
    )


def _are_subjects(value: Any) -> bool:
    is_list = isinstance(value, list | tuple | range) and 1 <= len(value) <= 10
    return is_list and all(map(_SUBJECT.allows, value))


def _are_names(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and len(value) > 0
    return is_list and all(isinstance(name, str) for name in value)


def _is_code(value: Any) -> bool:
    return isinstance(value, str) and value.replace("-", "_").isidentifier()


def _is_file(value: Any) -> bool:
    return isinstance(value, str | PathLike) and Path(value).is_file()


def _options_of(reader: Callable[..., Any]) -> _Rule:
    """Allow the keyword arguments of ``reader``, which checks their values in their own names."""
    _, *names = signature(reader).parameters
    return _Rule(
        lambda value: isinstance(value, dict) and set(value) <= set(names),
        f"dict(...) with any of {', '.join(names)}",
    )


def _or_none(allows: Callable[[Any], bool], wanted: str) -> _Rule:
    return _Rule(lambda value: value is None or allows(value), f"{wanted}, or None")


_SUBJECT = _whole(1, 109)._replace(extremes=())
_STREAM = _or_none(lambda value: isinstance(value, str), "a stream's name in quotes")
_TRIAL = _whole(0, 14)
_FALSE_PER_MINUTE = _number(1, 20)
# Some of these settings stand only in the older lessons that students hold.
_RULES: dict[str, dict[str, _Rule]] = {
    "00": {"SUBJECT": _SUBJECT, "TRIAL": _TRIAL},
    "01": {"SUBJECT": _SUBJECT, "OTHER_SUBJECT": _SUBJECT, "BAND": _band(1, 60, 1)},
    "02": {"SUBJECT": _SUBJECT, "BLINKING_SUBJECT": _SUBJECT, "BAND": _band(1, 60, 1)},
    "03": {"SUBJECT": _SUBJECT, "TRIAL": _TRIAL, "DROP": _number(0.01, 0.9)},
    "04": {
        "SUBJECT": _SUBJECT,
        "SUBJECTS": _Rule(_are_subjects, "a list of up to ten numbers from 1 to 109, such as [4]"),
        "TRIAL": _TRIAL,
        "N_SIMULATED": _whole(2, 10),
    },
    "05": {"M": _number(0.05, 0.5), "ERROR_RATE": _number(1e-12, 0.4), "SUBJECT": _SUBJECT},
    "06": {"BAND": _band(0.01, 5, 0.5), "RADIUS": _whole(0, 30)},
    "07": {"FOLDS": _whole(1, 5), "N_SHUFFLES": _whole(2, 10)},
    "08": {"SUBJECT": _SUBJECT, "OTHER_SUBJECT": _SUBJECT},
    "09": {"SUBJECT": _SUBJECT, "ORDER": _whole(2, 30)},
    "10": {
        "DRIFTING_SUBJECT": _SUBJECT,
        "SUBJECT": _SUBJECT,
        "WAIT": _number(1, 4),
        "MEMORY": _number(1, 60),
        "SPLIT": _number(150, 400),
    },
    "11": {
        "READING": _options_of(read_recording),
        "FALSE_PER_MINUTE": _FALSE_PER_MINUTE,
    },
    "12": {
        "SUBJECT": _SUBJECT,
        "ABLE_SUBJECT": _SUBJECT,
        "HEADSET_PERSON": _one_of(*range(2, 11), 12),
        "WINDOW": _number(0.2, 2),
        "FEATURES": _one_of("log power", "CSP"),
        "WHOLE_CAP": _one_of(False, True),
    },
    "13": {
        "STREAM": _STREAM,
        "STREAM_OPTIONS": _options_of(LSLSource),
        "ELECTRODES": _or_none(_are_names, 'a list of names, such as ["C3", "Cz", "C4"]'),
        "REPLAY": _or_none(_is_file, "the path of a recording that exists, in quotes"),
        "READING": _options_of(read_recording),
        "SEED": _whole(0, 9999),
        "N_TRIALS": _whole(12, 60),
        "FALSE_PER_MINUTE": _FALSE_PER_MINUTE,
    },
    "14": {
        "STREAM": _STREAM,
        "STREAM_OPTIONS": _options_of(LSLSource),
        "PERSON": _Rule(_is_code, 'a code in quotes that begins with a letter, such as "P07"'),
        "SEED": _whole(0, 9999),
        "DECODER": _one_of("LAP/S", "CSP/S", "CSP/L"),
    },
}


def check_settings(lesson: str, settings: Mapping[str, Any]) -> None:
    """Refuse a setting that a lesson cannot work with, before any later cell uses it.

    Parameters
    ----------
    lesson : str
        The lesson's number, such as ``"04"``.
    settings : dict
        The values by name. A lesson passes ``globals()``; other names in it are ignored.

    Raises
    ------
    InputError
        If a setting has the wrong type or is out of range. The message says what to give.

    Examples
    --------
    >>> from erdlab.course import check_settings
    >>> check_settings("09", {"SUBJECT": 2, "ORDER": 50})
    Traceback (most recent call last):
    erdlab.errors.InputError: ORDER is 50. Give a whole number from 2 to 30.
    """
    check_choice(_RULES, lesson=lesson)
    for name, rule in _RULES[lesson].items():
        # A student's older copy of a lesson may lack a setting.
        if name in settings and not rule.allows(settings[name]):
            raise InputError(f"{name} is {settings[name]!r}. Give {rule.wanted}.")
