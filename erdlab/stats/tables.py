"""Checks on the tables that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError


def check_table(data: pd.DataFrame, dv: str, keys: Sequence[str]) -> None:
    """Require a numeric ``dv`` without infinities, and complete ``keys``."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame but got {type(data).__name__}. Give one row for each observation."
        )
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
                f"The column {key!r} is empty in {data[key].isna().sum()} rows. Fill in or drop those rows."
            )


def levels_of(column: pd.Series) -> list:
    """Return a categorical column's used categories in their order, and any other column's values sorted."""
    return list(column.astype("category").cat.remove_unused_categories().cat.categories)


def cell_table(data: pd.DataFrame, dv: str, subject: str, within: Sequence[str]) -> np.ndarray:
    """Return ``dv`` with one axis for subjects and one for each factor. Every cell must occur exactly once."""
    keys = [subject, *within]
    check_table(data, dv, keys)
    levels = [levels_of(data[key]) for key in keys]
    for key, values in zip(keys, levels, strict=True):
        if len(values) < 2:
            raise InputError(
                f"The column {key!r} has only {values}. The test needs at least two different values."
            )
    shape = tuple(map(len, levels))
    places = tuple(
        pd.Index(values).get_indexer(data[key].to_numpy())
        for key, values in zip(keys, levels, strict=True)
    )
    counts, cells = np.zeros(shape, dtype=int), np.full(shape, np.nan)
    np.add.at(counts, places, 1)
    cells[places] = data[dv].to_numpy(dtype=float)
    for wrong, problem, remedy in (
        (
            counts > 1,
            "occur more than once",
            "Average the repeats first, or name the factor that tells them apart.",
        ),
        (np.isnan(cells), "are missing", "Fill them in, or drop those subjects."),
    ):
        if wrong.any():
            names = [
                ", ".join(
                    f"{key}={values[i]}" for key, values, i in zip(keys, levels, cell, strict=True)
                )
                for cell in np.argwhere(wrong)[:5]
            ]
            raise InputError(
                f"{wrong.sum()} cells of {dv!r} {problem}: {'; '.join(names)}{'; ...' if wrong.sum() > 5 else ''}. "
                f"{remedy}"
            )
    return cells
