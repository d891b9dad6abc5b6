"""Files that erdlab writes for later: a ZIP of JSON and NumPy arrays, without pickle. See docs/saving.md."""

import json
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .fitting import check_fitted, remember_settings

FORMAT = 1
# The only classes that a file can name, and their packages.
_CLASSES = {
    "MarkovSwitchingDetector": "detection",
    "SlidingWindowDetector": "detection",
    "AdaptiveSwitchingDetector": "detection",
    "OnsetDetector": "detection",
    "MRCPDetector": "mrcp",
    "BTSPRT": "sequential",
    "WaldSPRT": "sequential",
    "SequentialBayes": "sequential",
    "FixedTimeClassifier": "sequential",
    "CalibratedStopping": "sequential",
}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` only once it is completely written."""
    target = Path(path).expanduser()
    draft = target.parent / f".{secrets.token_hex(4)}.{target.name}"
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror}). Choose a file in a folder that exists and is writable."
        ) from error
    finally:
        if draft.is_file():
            draft.unlink()


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.generic):
        return _encode(value.item(), arrays)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        arrays.append(value)
        return {"array": f"{len(arrays) - 1}.npy"}
    if isinstance(value, pd.DataFrame):
        return {
            "table": {name: _encode(column.to_numpy(), arrays) for name, column in value.items()}
        }
    if isinstance(value, dict):
        return {"dict": {name: _encode(item, arrays) for name, item in value.items()}}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        items = [_encode(item, arrays) for item in value]
        return {"tuple": items} if isinstance(value, tuple) else items
    raise InputError(
        f"A {type(value).__name__} cannot be saved. Use numbers, text, lists and arrays as parameters."
    )


def is_storable(table: pd.DataFrame) -> bool:
    """Tell whether a table would come back from an archive with the same names and values."""
    if not table.columns.is_unique or not all(isinstance(name, str) for name in table):
        return False
    not_numbers = table.select_dtypes(exclude=["number", "bool"]).to_numpy(dtype=object).flat
    plain_types = all(isinstance(dtype, np.dtype | pd.StringDtype) for dtype in table.dtypes)
    no_times = not any(dtype.kind in "mMc" for dtype in table.dtypes)
    return (
        plain_types
        and no_times
        and all(isinstance(cell, str | int | float | None) for cell in not_numbers)
    )


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        with archive.open(content) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if kind == "tuple":
        return tuple(_decode(content, archive))
    return {"table": pd.DataFrame, "dict": dict}[kind](
        {name: _decode(item, archive) for name, item in content.items()}
    )


def write_archive(path: str | os.PathLike[str], kind: str, content: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []
    header = {
        "format": FORMAT,
        "kind": kind,
        "erdlab": version("erdlab"),
        "content": _encode(content, arrays),
    }
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("erdlab.json", json.dumps(header, indent=1))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def read_archive(path: str | os.PathLike[str], kind: str) -> dict[str, Any]:
    if not Path(path).expanduser().is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as archive:
            header = json.loads(archive.read("erdlab.json"))
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {header['format']}, from a newer erdlab; this one reads up to {FORMAT}. "
                    "Upgrade erdlab."
                )
            if header["kind"] != kind or archive.testzip() is not None:
                raise ValueError(f"no intact {kind} in it")
            return _decode(header["content"], archive)
    except InputError:
        raise
    except Exception as error:  # damage can surface as any error of zipfile, zlib, json or NumPy
        raise InputError(
            f"{path} is damaged, or is not a {kind} saved by erdlab ({error}). Restore it from a copy, or make it "
            "again."
        ) from error


def save_model(model: Any, path: str | os.PathLike[str], fitted_attribute: str) -> None:
    check_fitted(model, fitted_attribute)
    if type(model).__name__ not in _CLASSES or not type(model).__module__.startswith(
        f"{__package__}."
    ):
        raise InputError(
            f"{type(model).__name__} is not one of erdlab's own classes, so it could not be loaded again. Use pickle "
            "for it."
        )
    fitted = {
        name: value
        for name, value in vars(model).items()
        if name.endswith("_") and not name.startswith("_")
    }
    write_archive(
        path,
        "detector",
        {
            "class": type(model).__name__,
            "parameters": model.get_params(deep=False),
            "fitted": fitted,
        },
    )


def load_detector(path: str | os.PathLike[str]) -> Any:
    """Load a detector or a sequential classifier from a file written by its ``save``. No code in the file is run."""
    content = read_archive(path, "detector")
    try:
        model = getattr(
            import_module(f"{__package__}.{_CLASSES[content['class']]}"), content["class"]
        )(**content["parameters"])
        # Files without ``settings_`` were fitted with the parameters that they give.
        remember_settings(model)
        vars(model).update(content["fitted"])
        model.stream()
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{path} is incomplete, or needs a newer erdlab ({error!r}). Upgrade erdlab, or fit the detector again."
        ) from error
    return model
