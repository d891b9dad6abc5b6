PYTHON ?= python3
BIN := .venv/bin
# Jupyter must find this environment's kernel, and parallel jobs must not each claim every core.
RUN := PATH="$(abspath $(BIN)):$$PATH" OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(RUN) ERDLAB_OFFLINE=1 $(BIN)/pytest -q -n 2 --dist loadfile
LESSONS := notebooks/*.ipynb
NBVAL := ERDLAB_STRICT_CLAIMS=1 $(PYTEST) --nbval-lax --nbval-current-env $(LESSONS)
# Keeps the reports of parallel jobs apart, where make is new enough.
APART := $(if $(filter output-sync,$(.FEATURES)),--output-sync)

.PHONY: lab test test-all lint unit lessons simulated-lessons slow experiments thorough browser notebooks outputs slides bench results site site-test wheels

# A student works on copies, so that `git pull` never meets their answers.
lab: .venv/.lab
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/erdlab lab -- $(LAB_OPTIONS)

# Side by side, so that no core idles while one of the three starts or finishes.
test: .venv/.test
	@$(MAKE) --no-print-directory --old-file=.venv/.test --jobs=3 $(APART) lint unit simulated-lessons

# The book runs the lessons on real EEG.
test-all: test thorough browser site-test

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A file stays with one worker, so that its fixtures are fitted once.
unit: .venv/.test
	$(PYTEST) -rs -m "not (study or real or slow or browser or experiment or book)"

# More workers than cores, since these tests often wait for a stream or a process.
slow: .venv/.test
	$(PYTEST) -rs -n 3 --dist worksteal -m "study or real or slow"

# `slow` and `experiments` together, so that a lesson can use the core on which a stream waits.
thorough: .venv/.test
	$(PYTEST) -rs -n 3 --dist worksteal -m "study or real or slow or experiment"

browser: .venv/.test
	$(PYTEST) -rs --dist load tests/browser

experiments: .venv/.test
	$(PYTEST) -rs --dist load -m experiment tests/lessons

simulated-lessons: .venv/.test
	ERDLAB_LESSON_DATA=simulated $(NBVAL)

lessons: simulated-lessons
ifdef ERDLAB_DATA
	ERDLAB_DATA="$(abspath $(ERDLAB_DATA))" ERDLAB_LESSON_DATA=real $(NBVAL)
else
	@echo "ERDLAB_DATA is not set, so the lessons ran on simulated data only."
endif

notebooks: .venv/.test
	$(BIN)/python tools/build_notebooks.py

outputs: .venv/.test
	$(RUN) $(BIN)/python tools/build_notebooks.py --run

slides: .venv/.test
	$(BIN)/python -m tools.slides

wheels: .venv/.test
	$(BIN)/python -m pip install --quiet uv
	$(RUN) $(BIN)/python tools/check_wheels.py

site: .venv/.test
	$(RUN) $(BIN)/python -m tools.book

site-test: site
	$(PYTEST) -rs -m book tests/book

bench: .venv/.bench
	$(RUN) $(BIN)/python -m benchmarks $(ONLY)

results: .venv/.test
	$(RUN) $(BIN)/python -m tools.results $(ONLY)

$(BIN)/python:
	@$(PYTHON) tools/check_python.py
	$(PYTHON) -m venv .venv

# Only what the lessons need.
.venv/.lab: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	$(BIN)/python -m compileall -q erdlab tools
	touch $@
