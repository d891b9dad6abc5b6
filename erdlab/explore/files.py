"""Choose a recording in a folder, or upload one into it."""

import html
import os
from itertools import count
from pathlib import Path, PureWindowsPath

import ipywidgets as widgets

from ..errors import InputError
from ..recordings.read import SUFFIXES


class FileChooser(widgets.VBox):
    """A list of the recordings in ``folder``, and an upload button. ``path`` is the chosen one."""

    def __init__(self, folder: str | os.PathLike[str], start: str | None = None) -> None:
        self.folder = Path(folder)
        self.files = widgets.Dropdown(description="Recording", layout=widgets.Layout(width="460px"))
        self.upload, self.message = widgets.FileUpload(multiple=True), widgets.HTML()
        refresh = widgets.Button(description="Refresh the list")
        refresh.on_click(lambda _: self._list(self.files.value))
        self.upload.observe(self._store, "value")
        super().__init__([widgets.HBox([self.files, self.upload, refresh]), self.message])
        self._list(start)

    @property
    def path(self) -> Path:
        if self.files.value is None:
            raise InputError(f"{self.folder} holds no recording. Upload one first.")
        return self.folder / self.files.value

    def _list(self, wanted: str | None) -> None:
        names = sorted(path.name for path in self.folder.glob("*") if path.name.lower().endswith(SUFFIXES))
        self.files.options = names
        self.files.value = wanted if wanted in names else next(iter(names), None)

    def _store(self, _change: object) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        saved = []
        for file in self.upload.value:
            name = Path(PureWindowsPath(file["name"]).name)
            # An upload never replaces a file; a different one of the same name gets a number.
            candidates = (self.folder / (f"{name.stem}_{n}{name.suffix}" if n > 1 else name) for n in count(1))
            target = next(
                path
                for path in candidates
                if not path.exists() or (path.is_file() and path.read_bytes() == file["content"])
            )
            target.write_bytes(file["content"])
            saved.append(target.name)
        self._list(
            next((name for name in saved if name.lower().endswith(SUFFIXES) and "events" not in name), self.files.value)
        )
        self.message.value = html.escape(f"Saved {', '.join(saved)}. Now run the cells below." if saved else "")
