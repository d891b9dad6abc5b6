# Only the interpreter: postBuild installs erdlab, and with it everything in pyproject.toml.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
