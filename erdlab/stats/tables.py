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
        raise InputError(f"A column has two roles in {[dv, *keys]}. Name a different column for each.")
    if not pd.api.types.is_numeric_dtype(data[dv]) or np.isinf(data[dv].astype(float)).any():
        raise InputError(f"The column {dv!r} holds text or infinite values. Convert it to finite numbers.")
    for key in keys:
        if data[key].isna().any():
            raise InputError(
                f"The column {key!r} is empty in {data[key].isna().sum()} rows. Fill in or drop those rows."
            )


def levels_of(column: pd.Series) -> list:
    """Return a categorical column's used categories in their order, and any other column's values sorted."""
    return list(column.astype("category").cat.remove_unused_categories().cat.categories)
