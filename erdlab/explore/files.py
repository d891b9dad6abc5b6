"""Choose a recording in a folder, or upload one into it."""

import html
import os
import re
from collections.abc import Callable
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from ..errors import InputError
from ..recordings.read import SUFFIXES
from ._still import _WithStill

_UPLOAD_MEGABYTES = 100
_HAS_COMPANIONS = re.compile(
    r"\.(vhdr|vmrk|eeg|dat|set|fdt)$|_(eeg|events|channels)\.", re.IGNORECASE
)


class _Upload(anywidget.AnyWidget):
    """Like ipywidgets' FileUpload, which loses any file over 10 MB without a word."""

    _esm = Path(__file__).with_name("upload.js").read_text("utf-8")
    limit = traitlets.Float(_UPLOAD_MEGABYTES).tag(sync=True)
    value = traitlets.Tuple()

    def __init__(self, refuse: Callable[[float], None]) -> None:
        super().__init__()
        self._refuse = refuse
        self._arriving: dict[str, bytearray] = {}
        self.on_msg(self._receive)

    def _receive(self, _widget: object, message: dict[str, Any], buffers: list[bytes]) -> None:
        if message["step"] == "piece":
            self._arriving.setdefault(message["name"], bytearray()).extend(buffers[0])
            return
        arrived = self._arriving
        self._arriving = {}
        if message["step"] == "refuse":
            self._refuse(message["megabytes"])
        elif message["step"] == "end":
            self.value = tuple({"name": name, "content": data} for name, data in arrived.items())
            self.value = ()  # frees the memory


class FileChooser(_WithStill):
    """A list of the recordings in a folder, and an upload button.

    Parameters
    ----------
    folder : str or path
        Where the recordings are, and where uploads go. An upload never replaces a file, and may
        hold up to 100 MB.
    start : str or None, default None
        The name that is chosen at first. By default it is the first in the list.
    remember : bool, default False
        Keep the choice in a hidden file in ``folder``, and prefer it to ``start`` next time.

    Attributes
    ----------
    path : pathlib.Path
        The chosen recording.

    Examples
    --------
    In a notebook, end a cell with ``chooser`` to see the list and the button. A later cell reads
    the choice from ``chooser.path``.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab import explore, simulate
    >>> (raw,) = simulate.motor_imagery(n_runs=1, n_trials=2, channels=["C3"], sfreq=64)
    >>> with TemporaryDirectory() as folder:
    ...     _ = raw.save(Path(folder, "monday_raw.fif"), verbose="error")
    ...     chooser = explore.FileChooser(folder)
    >>> chooser.path.name
    'monday_raw.fif'
    """

    def __init__(
        self, folder: str | os.PathLike[str], start: str | None = None, *, remember: bool = False
    ) -> None:
        self.folder = Path(folder)
        self.files = widgets.Dropdown(description="Recording", layout=widgets.Layout(width="460px"))
        self.upload = _Upload(self._refuse)
        self.message = widgets.HTML()
        refresh = widgets.Button(description="Refresh the list")
        refresh.on_click(lambda _: self._list(self.files.value))
        self.upload.observe(self._store, "value")
        super().__init__([widgets.HBox([self.files, self.upload, refresh]), self.message])
        self._list(start)
        if remember:
            self._recall(self.folder / ".chosen")

    def _recall(self, memory: Path) -> None:
        earlier = memory.read_text("utf-8") if memory.is_file() else ""
        if earlier in self.files.options:
            self.files.value = earlier
        elif earlier:
            self._say(f"{earlier}, which you chose last time, is no longer here.")
        self.files.observe(lambda change: memory.write_text(change.new or "", "utf-8"), "value")

    def _say(self, text: str) -> None:
        self.message.value = html.escape(text)

    def _refuse(self, megabytes: float) -> None:
        self._say(
            f"Not uploaded: {megabytes:,.0f} MB is too large for this button, which takes "
            f"{self.upload.limit:g} MB. Drag the file into {self.folder} in the file browser, and "
            "refresh the list."
        )

    @property
    def path(self) -> Path:
        """The chosen recording. If the folder holds none, asking raises ``InputError``."""
        if self.files.value is None:
            raise InputError(f"{self.folder} holds no recording. Upload one first.")
        return self.folder / self.files.value

    def _list(self, wanted: str | None) -> None:
        found = [*self.folder.glob("*"), *self.folder.glob("upload_*/*")]
        recordings = [path for path in found if path.name.lower().endswith(SUFFIXES)]
        names = sorted(path.relative_to(self.folder).as_posix() for path in recordings)
        self.files.options = names
        self.files.value = wanted if wanted in names else next(iter(names), None)

    def _store(self, _change: object) -> None:
        contents = {}
        for file in self.upload.value:
            # Only the last part of a name counts, so that no upload can leave the folder.
            contents[PureWindowsPath(file["name"]).name] = bytes(file["content"])
        saved = []
        for target, content in zip(_targets(self.folder, contents), contents.values(), strict=True):
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
            except OSError as error:  # raised in a widget's callback, it would go unseen
                remedy = "Rename the file, or check that the folder is writable and has room."
                self._say(f"{target.name} could not be saved ({error.strerror}). {remedy}")
                return
            saved.append(target.relative_to(self.folder).as_posix())
        recordings = [name for name in saved if _is_recording(name)]
        if recordings:
            self._list(recordings[0])
            self._say(f"Saved {', '.join(saved)}. Now run the cells below.")
        elif saved and all(_HAS_COMPANIONS.search(name) for name in saved):
            self._say(
                f"Saved {', '.join(saved)}. Such files belong to a recording: choose that in the "
                "list, or upload all of its files together."
            )
        elif saved:
            self._say(
                f"Saved {', '.join(saved)}, but that is no recording, so {self.files.value} is "
                f"still chosen. A recording's name ends in one of: {' '.join(SUFFIXES)}."
            )


def _is_recording(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not re.search(r"(events|channels)\.\w+$", name)


def _is_free(path: Path, content: bytes) -> bool:
    """Say whether writing this content there would lose nothing."""
    return not path.exists() or (path.is_file() and path.read_bytes() == content)


def _targets(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    """Find places that replace no file.

    Files that find each other by name keep their names, in a new folder.
    """
    names = [Path(name) for name in contents]
    stands_alone = len(names) == 1 and not _HAS_COMPANIONS.search(names[0].name)
    for number in count(1):
        if number == 1:
            paths = [folder / name for name in names]
        elif stands_alone:
            paths = [folder / f"{names[0].stem}_{number}{names[0].suffix}"]
        else:
            paths = [folder / f"upload_{number}" / name for name in names]
        if all(map(_is_free, paths, contents.values())):
            break
    return paths
