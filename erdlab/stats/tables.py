"""Checks on the tables that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._utils.arguments import check_type
from ..errors import InputError


def check_table(data: pd.DataFrame, dv: str, keys: Sequence[str]) -> None:
    """Require a numeric ``dv`` without infinities, and complete ``keys``."""
    check_type(data, pd.DataFrame, "a pandas DataFrame", "Give one row for each observation.")
    missing = [name for name in (dv, *keys) if name not in data.columns]
    if missing:
        raise InputError(f"The table has no column {missing}. Choose among {list(data.columns)}.")
    if len({dv, *keys}) <= len(keys):
        raise InputError(
            f"A column has two roles in {[dv, *keys]}. Name a different column for each."
        )
    if not pd.api.types.is_numeric_dtype(data[dv]) or np.isinf(data[dv].astype(float)).any():
        raise InputError(
            f"The column {dv!r} holds text or infinite values. Convert it to finite numbers."
        )
    for key in keys:
        if data[key].isna().any():
            raise InputError(
                f"The column {key!r} is empty in {data[key].isna().sum()} rows. "
                "Fill in or drop those rows."
            )


def levels_of(column: pd.Series) -> list:
    """Return a categorical column's used categories in their order; any other's values sorted."""
    return list(column.astype("category").cat.remove_unused_categories().cat.categories)


def cell_table(data: pd.DataFrame, dv: str, subject: str, within: Sequence[str]) -> np.ndarray:
    """Return ``dv`` with an axis for subjects and one for each factor. Each cell occurs once."""
    keys = [subject, *within]
    check_table(data, dv, keys)
    levels = {key: levels_of(data[key]) for key in keys}
    for key, values in levels.items():
        if len(values) < 2:
            raise InputError(
                f"The column {key!r} has only {values}. "
                "The test needs at least two different values."
            )
    shape = [len(levels[key]) for key in keys]
    places = tuple(pd.Index(levels[key]).get_indexer(data[key].to_numpy()) for key in keys)

    counts = np.zeros(shape, dtype=int)
    np.add.at(counts, places, 1)
    repeated = counts > 1
    if repeated.any():
        raise InputError(
            f"{repeated.sum()} cells of {dv!r} occur more than once: {_named(repeated, levels)}. "
            "Average the repeats first, or name the factor that tells them apart."
        )
    cells = np.full(shape, np.nan)
    cells[places] = data[dv].to_numpy(dtype=float)
    missing = np.isnan(cells)
    if missing.any():
        raise InputError(
            f"{missing.sum()} cells of {dv!r} are missing: {_named(missing, levels)}. "
            "Fill them in, or drop those subjects."
        )
    return cells


def _named(wrong: np.ndarray, levels: dict[str, list]) -> str:
    """Name the first five wrong cells, as in "subject=3, day=2; subject=4, day=1"."""
    names = []
    for cell in np.argwhere(wrong)[:5]:
        parts = [f"{key}={levels[key][i]}" for key, i in zip(levels, cell, strict=True)]
        names.append(", ".join(parts))
    if wrong.sum() > 5:
        names.append("...")
    return "; ".join(names)
