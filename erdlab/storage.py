"""Files that erdlab writes for later: a ZIP of JSON and NumPy arrays, without pickle.

docs/saving.md describes the format.
"""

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

from ._utils._soundness import _check_sound
from ._utils.fitting import check_fitted, remember_settings
from .errors import InputError, _explaining

FORMAT = 1
# The only classes that a file can name, and their packages.
_CLASSES = {
    "MarkovSwitchingDetector": "detection",
    "SlidingWindowDetector": "detection",
    "AdaptiveSwitchingDetector": "detection",
    "OnsetDetector": "detection",
    "BrainSwitch": "detection",
    "MRCPDetector": "mrcp",
    "BTSPRT": "sequential",
    "WaldSPRT": "sequential",
    "SequentialBayes": "sequential",
    "FixedTimeClassifier": "sequential",
    "CalibratedStopping": "sequential",
}


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` only once it is written in full."""
    target = Path(path).expanduser()
    draft = target.parent / f".{secrets.token_hex(4)}.{target.name}"
    remedy = "Choose a file in a folder that exists and is writable."
    try:
        with _explaining(OSError, f"{target} cannot be written", remedy):
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(target)
    finally:
        if draft.is_file():
            draft.unlink()


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """Return a value as JSON can hold it. Its arrays go to ``arrays``, and leave their names."""
    if isinstance(value, np.generic):
        return _encode(value.item(), arrays)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        arrays.append(value)
        return {"array": f"{len(arrays) - 1}.npy"}
    if isinstance(value, pd.DataFrame):
        columns = {name: _encode(column.to_numpy(), arrays) for name, column in value.items()}
        return {"table": columns}
    if isinstance(value, dict):
        return {"dict": {name: _encode(item, arrays) for name, item in value.items()}}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        items = [_encode(item, arrays) for item in value]
        return {"tuple": items} if isinstance(value, tuple) else items
    raise InputError(
        f"A {type(value).__name__} cannot be saved. "
        "Use numbers, text, lists and arrays as parameters."
    )


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    """Undo ``_encode``."""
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
    container = {"table": pd.DataFrame, "dict": dict}[kind]
    return container({name: _decode(item, archive) for name, item in content.items()})


def is_storable(table: pd.DataFrame) -> bool:
    """Tell whether a table would come back from an archive with the same names and values."""
    if not table.columns.is_unique or not all(isinstance(name, str) for name in table):
        return False
    for dtype in table.dtypes:
        is_plain = isinstance(dtype, np.dtype | pd.StringDtype)
        is_time_or_complex = dtype.kind in "mMc"
        if not is_plain or is_time_or_complex:
            return False
    not_numbers = table.select_dtypes(exclude=["number", "bool"]).to_numpy(dtype=object)
    return all(isinstance(cell, str | int | float | None) for cell in not_numbers.flat)


def write_archive(path: str | os.PathLike[str], kind: str, content: dict[str, Any]) -> None:
    """Write ``content`` to a file that says what ``kind`` of thing it holds."""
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
    """Return what ``write_archive`` wrote, if the file is intact and of this ``kind``."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read("erdlab.json"))
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {header['format']}, from a newer erdlab; "
                    f"this one reads up to {FORMAT}. Upgrade erdlab."
                )
            if header["kind"] != kind or archive.testzip() is not None:
                raise ValueError(f"no intact {kind} in it")
            return _decode(header["content"], archive)
    except InputError:
        raise
    except Exception as error:  # damage can surface as any error of zipfile, zlib, json or NumPy
        raise InputError(
            f"{path} is damaged, or is not a {kind} saved by erdlab ({error}). "
            "Restore it from a copy, or make it again."
        ) from error


def save_model(model: Any, path: str | os.PathLike[str], fitted_attribute: str) -> None:
    """Write one of erdlab's own models, which counts as fitted if it has ``fitted_attribute``."""
    check_fitted(model, fitted_attribute)
    class_name = type(model).__name__
    is_ours = type(model).__module__.startswith(f"{__package__}.")
    if class_name not in _CLASSES or not is_ours:
        raise InputError(
            f"{class_name} is not one of erdlab's own classes, so it could not be loaded again. "
            "Use pickle for it."
        )
    fitted = {
        name: value
        for name, value in vars(model).items()
        if name.endswith("_") and not name.startswith("_")
    }
    content = {"class": class_name, "parameters": model.get_params(deep=False), "fitted": fitted}
    write_archive(path, "detector", content)


def load_detector(path: str | os.PathLike[str]) -> Any:
    """Load a detector or a sequential classifier. No code in the file is run.

    Parameters
    ----------
    path : path-like
        A file written by the model's ``save``.

    Returns
    -------
    Detector or SequentialClassifier
        The fitted model, which gives the same output as the one that was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged or incomplete, or needs a newer erdlab. Arrays that hold
        NaN, or do not fit each other, count as damage.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab import load_detector, simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> runs = simulate.motor_imagery(ability=1, n_runs=1, sfreq=100, artefacts=False)
    >>> detector = SlidingWindowDetector(0.5).fit(runs)
    >>> with TemporaryDirectory() as folder:
    ...     detector.save(f"{folder}/monday.erdlab")
    ...     loaded = load_detector(f"{folder}/monday.erdlab")
    >>> loaded.window
    0.5
    """
    content = read_archive(path, "detector")
    try:
        class_name = content["class"]
        package = import_module(f"{__package__}.{_CLASSES[class_name]}")
        model = getattr(package, class_name)(**content["parameters"])
        # Files without ``settings_`` were fitted with the parameters that they give.
        remember_settings(model)
        vars(model).update(content["fitted"])
        _check_sound(model, content["fitted"])
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"{path} is incomplete or damaged, or needs a newer erdlab ({error!r}). "
            "Upgrade erdlab, or fit the detector again."
        ) from error
    return model
