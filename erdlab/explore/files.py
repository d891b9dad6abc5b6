"""Choose a recording in a folder, or upload one into it."""

import html
import os
import re
from itertools import count
from pathlib import Path, PureWindowsPath

import ipywidgets as widgets

from ..errors import InputError
from ..recordings.read import SUFFIXES

_HAS_COMPANIONS = re.compile(r"\.(vhdr|vmrk|eeg|dat|set|fdt)$|_(eeg|events|channels)\.", re.IGNORECASE)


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
        found = (path for pattern in ("*", "upload_*/*") for path in self.folder.glob(pattern))
        names = sorted(
            path.relative_to(self.folder).as_posix() for path in found if path.name.lower().endswith(SUFFIXES)
        )
        self.files.options = names
        self.files.value = wanted if wanted in names else next(iter(names), None)

    def _store(self, _change: object) -> None:
        contents = {PureWindowsPath(file["name"]).name: bytes(file["content"]) for file in self.upload.value}
        saved = []
        for target, content in zip(_targets(self.folder, contents), contents.values(), strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
            saved.append(target.relative_to(self.folder).as_posix())
        self._list(
            next(
                (name for name in saved if name.lower().endswith(SUFFIXES) and not re.search(r"events|channels", name)),
                self.files.value,
            )
        )
        self.message.value = html.escape(f"Saved {', '.join(saved)}. Now run the cells below." if saved else "")


def _targets(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    """Find places that replace no file. Files that find each other by name keep their names, in a new folder."""
    names = [Path(name) for name in contents]
    stands_alone = len(names) == 1 and not _HAS_COMPANIONS.search(names[0].name)
    for number in count(1):
        if number == 1:
            paths = [folder / name for name in names]
        elif stands_alone:
            paths = [folder / f"{names[0].stem}_{number}{names[0].suffix}"]
        else:
            paths = [folder / f"upload_{number}" / name for name in names]
        pairs = zip(paths, contents.values(), strict=True)
        if all(path.is_file() and path.read_bytes() == content for path, content in pairs if path.exists()):
            break
    return paths
