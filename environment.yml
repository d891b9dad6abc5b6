# Written by tools/pin_versions.py.
name: erdlab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - jupytext>=1.16
  - matplotlib>=3.9
  - mne>=1.13
  - nbclient>=0.10
  - numba>=0.60
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10
  - pooch>=1.8
  - pymatreader>=1.0
  - pyxdf>=1.17
  - requests>=2.31
  - scikit-learn>=1.6
  - scipy>=1.15
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - traitlets>=5.14
  - pip
  - pip:
      - --editable .[test]
