"""Write constraints.txt and environment.yml from pyproject.toml and the versions installed here."""

import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
names = sorted(
    {
        Requirement(line).name
        for lines in [project["dependencies"], *extras.values()]
        for line in lines
    }
)
pins = "".join(f"{name}=={version(name)}\n" for name in names)
(ROOT / "constraints.txt").write_text(
    f"# The tested versions; written by tools/pin_versions.py.\n{pins}"
)

# The "-base" packages leave out Qt and VTK. pip then upgrades an MNE that is too old, and adds the
# small pure-Python packages, which conda-forge may get late.
IN_CONDA = {"mne": "mne-base", "matplotlib": "matplotlib-base>=3.9"}
LEFT_TO_PIP = {"anywidget", "lazy-loader", "pymatreader", "pyxdf"}
needed = {Requirement(line).name: line for line in project["dependencies"]}
packages = "".join(
    f"  - {IN_CONDA.get(name, line)}\n" for name, line in needed.items() if name not in LEFT_TO_PIP
)
(ROOT / "environment.yml").write_text(
    "# Written by tools/pin_versions.py.\nname: erdlab\nchannels:\n  - conda-forge\ndependencies:\n"
    f"  - python{project['requires-python']}\n{packages}"
    "  - pip\n  - pip:\n      - --editable .[test]\n"
)
