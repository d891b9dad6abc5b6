"""Write constraints.txt and environment.yml from pyproject.toml and the versions installed here."""

import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
names = sorted({Requirement(line).name for lines in [project["dependencies"], *extras.values()] for line in lines})
pins = "".join(f"{name}=={version(name)}\n" for name in names)
(ROOT / "constraints.txt").write_text(f"# The tested versions; written by tools/pin_versions.py.\n{pins}")

packages = "".join(f"  - {line}\n" for line in project["dependencies"])
(ROOT / "environment.yml").write_text(
    "# Written by tools/pin_versions.py.\nname: erdlab\nchannels:\n  - conda-forge\ndependencies:\n"
    f"  - python{project['requires-python']}\n{packages}  - pip\n  - pip:\n      - --editable .[test]\n"
)
