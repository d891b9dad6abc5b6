"""The CSV tables that ship with the course."""

from pathlib import Path

import pandas as pd

from ..arguments import check_choice


def shipped_folder(name: str) -> Path:
    """Find ``data`` or ``notebooks``: inside the package when installed from a wheel, and beside it in a clone."""
    package = Path(__file__).parents[1]
    in_wheel = package / f"_{name}"
    return in_wheel if in_wheel.is_dir() else package.parent / name


def _read(kind: str, name: str) -> pd.DataFrame:
    paths = {path.stem: path for path in sorted((shipped_folder("data") / kind).glob("*.csv"))}
    check_choice(paths, name=name)
    return pd.read_csv(paths[name])


def published_table(name: str) -> pd.DataFrame:
    """Return figures as a paper prints them, such as ``"lisi2018_table1"``. None of them is our result."""
    return _read("published", name)


def stored_results(name: str) -> pd.DataFrame:
    """Return a result of ours that is too slow to compute in a lesson. data/README.md says how each is made."""
    return _read("results", name)
