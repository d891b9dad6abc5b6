"""The levels of the three factors: the paper's by name, and the user's own."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._utils.arguments import check_choice
from .._utils.estimators import check_classifier
from ..errors import InputError
from ..preprocessing.filters import Band
from .classifiers import default_classifiers
from .segments import BANDS, RATE
from .spatial import SPATIAL_FILTERS


def named_bands(wanted: Any) -> dict[str, Band]:
    is_list = isinstance(wanted, tuple | list) and len(wanted) > 0
    is_one_pair = is_list and _are_numbers(wanted)
    named = _named([wanted] if is_one_pair else wanted, BANDS, "band", _band_name)
    for band in named.values():
        _check_band(band)
        if band[1] > RATE / 2:
            raise InputError(
                f"The band {band!r} reaches above {RATE / 2:g} Hz, which segments at {RATE:g} Hz "
                "cannot hold. Choose a lower one; for the power of faster rhythms, use "
                "detection.WindowDetector."
            )
    return named


def named_filters(wanted: Any) -> dict[str, Any]:
    return _named(wanted, {kind: kind for kind in SPATIAL_FILTERS}, "spatial_filter", _own_name)


def named_classifiers(wanted: Any) -> dict[str, Any]:
    known = default_classifiers()
    asked = _as_asked_for(wanted).items()
    return {name: known[item] if isinstance(item, str) else item for name, item in asked}


def _as_asked_for(wanted: Any) -> dict[str, Any]:
    """Name each classifier, which is an estimator or the name of one of the paper's."""
    known = {name: name for name in default_classifiers()}
    if wanted is None or wanted == {}:
        return known
    named = _named(wanted, known, "classifier", _own_name)
    for name, item in named.items():
        if not isinstance(item, str):
            check_classifier(item, f"The classifier {name}")
    return named


def _named(
    wanted: Any, known: Mapping[str, Any], what: str, name_of: Callable[[Any], str]
) -> dict[str, Any]:
    """Accept a dict, a list or one item, in which text stands for one of the paper's levels."""
    if isinstance(wanted, Mapping):
        pairs = list(wanted.items())
    else:
        items = _items(wanted)
        pairs = [(item if isinstance(item, str) else name_of(item), item) for item in items]
    named = {}
    for name, item in pairs:
        if isinstance(item, str):
            check_choice(known, **{what: item})
            item = known[item]
        named[str(name)] = item
    if len(named) < len(pairs) and not all(isinstance(item, str) for _, item in pairs):
        raise InputError(
            f"Two of the {what}s would get the same name. Pass a dict that names each."
        )
    return named


def _items(wanted: Any) -> list[Any]:
    """Make a list of one item or of several. Text, a pipeline and a matrix are each one item."""
    is_matrix = np.ndim(getattr(wanted, "T", 0)) == 2
    is_one = isinstance(wanted, str) or hasattr(wanted, "fit") or is_matrix
    return list(wanted) if isinstance(wanted, Iterable) and not is_one else [wanted]


def _are_numbers(edges: Iterable[Any]) -> bool:
    return all(isinstance(edge, Real) for edge in edges)


def _check_band(band: Any) -> None:
    is_pair = isinstance(band, tuple | list | np.ndarray) and len(band) == 2
    if not is_pair or not _are_numbers(band):
        raise InputError(
            f"band is {band!r}. Give (low, high) in hertz, or one of {', '.join(BANDS)}."
        )


def _band_name(band: Any) -> str:
    _check_band(band)
    return f"{band[0]:g}-{band[1]:g}"


def _own_name(item: Any) -> str:
    return getattr(item, "__name__", type(item).__name__)
