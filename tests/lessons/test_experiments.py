"""The lessons in a real kernel, with the edits that they and the guide suggest."""

import ast
import re
from copy import deepcopy
from itertools import zip_longest
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from erdlab import InputError, simulate
from erdlab.course import claim, pick_trial
from erdlab.course._settings import _RULES
from erdlab.exercises import solution
from erdlab.recordings import describe_origin
from tests.lessons.test_text import names_of
from tools.build_notebooks import code_cells

ROOT = Path(__file__).parents[2]
PATHS = {path.name[:2]: path for path in sorted((ROOT / "notebooks").glob("*.ipynb"), reverse=True)}
# What the text invites without giving a value.
ALSO = {"13": [("REPLAY", '"replayed_raw.fif"'), ("N_TRIALS", "24"), ("FALSE_PER_MINUTE", "6")]}


def suggestions(number):
    """Return every `NAME = value` that is suggested, gathered into as few sets of settings as can be."""
    cells = nbformat.read(PATHS[number], 4).cells
    text = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    guide = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    text += " ".join(re.findall(rf"Lesson {number} with (`[^`]+`)", guide))
    values = {}
    for name, value in re.findall(r"`([A-Z_]+) = ([^`]+)`", text) + ALSO.get(number, []):
        values.setdefault(name, {})[f"{name} = {value}"] = None
    return [list(filter(None, lines)) for lines in zip_longest(*values.values())]


def run(cells, folder):
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in cells]
    )
    NotebookClient(
        notebook, timeout=300, allow_errors=True, extra_arguments=["--log-level=ERROR"]
    ).execute(cwd=folder)
    return [deepcopy(cell.outputs) for cell in notebook.cells]


def claims(outputs):
    texts = [output.get("data", {}).get("text/plain", "") for output in outputs]
    return [text for text in texts if text.startswith(("✓", "✗"))]


def solved(source):
    found = re.search(r"^check\((\w+)\)", source, re.MULTILINE)
    return f"{solution(found[1]).message}\n{found[0]}" if found else source


def at_the_limits(number, end):
    # The rules also cover the settings that only a student's older copy has.
    settings = code_cells(nbformat.read(PATHS[number], 4))[1].source
    rules = [(name, rule) for name, rule in _RULES[number].items() if f"\n{name} =" in settings]
    return [f"{name} = {rule.extremes[end]}" for name, rule in rules if rule.extremes]


def with_settings(cell, lines):
    for line in lines:
        cell, count = re.subn(rf"^{line.split()[0]} = .*", line, cell, flags=re.MULTILINE)
        assert count == 1, f"{line} is no setting"
    return cell


def reached(cells, changed):
    """Return the cells that read one of the changed names, or a name that such a cell makes."""
    changed, found = set(changed), []
    for cell in cells:
        bound, read = set(), set()
        names_of(ast.parse(cell), bound, read)
        if read & changed:
            found.append(cell)
            changed |= bound | filled_in(cell)
    return found


def filled_in(cell):
    """Return the names whose objects a cell may change, as in table[key] = 1 or rows.append(1)."""
    nodes = list(ast.walk(ast.parse(cell)))
    stored = [each for each in nodes if isinstance(getattr(each, "ctx", None), ast.Store)]
    calls = [each.value for each in nodes if isinstance(each, ast.Expr)]
    methods = [
        call.func for call in calls if isinstance(getattr(call, "func", None), ast.Attribute)
    ]
    names = {re.match(r"\w*", ast.unparse(each))[0] for each in stored + methods}
    return names - {"plots", "explore"}


def test_a_setting_reaches_a_cell_through_other_cells():
    cells = ["a = X", "b = 1", "rows.append(a)", "len(rows)", "def f(): return a", "f()", "b"]
    assert reached(cells, ["X"]) == [cell for cell in cells if not cell.startswith("b")]


@pytest.mark.experiment
@pytest.mark.parametrize("number", PATHS)
def test_a_lesson_goes_on_with_other_settings_at_their_limits_and_run_backward(number, tmp_path):
    notebook = nbformat.read(PATHS[number], 4)
    imports, defaults, *body = [solved(cell.source) for cell in code_cells(notebook)]
    if number == "13":
        (raw,) = simulate.motor_imagery(n_runs=1, n_trials=5, sfreq=125)
        raw.save(tmp_path / "replayed_raw.fif")
    first, *others = suggestions(number)
    settings = with_settings(defaults, first)
    forward = [imports, settings, *body]
    # Backward, each cell meets what all later cells have left behind.
    cells = forward + forward[::-1]
    # Other settings need only the cells that they reach.
    for lines in filter(None, [*others, at_the_limits(number, 0), at_the_limits(number, 1)]):
        before, settings = settings, with_settings(defaults, lines)
        changed = set(before.splitlines()) ^ set(settings.splitlines())
        cells += [settings, *reached(body, [line.split()[0] for line in changed])]
    outputs = run(cells, tmp_path)

    flat = [output for each in outputs for output in each]
    assert not [f"{each.ename}: {each.evalue}" for each in flat if each.output_type == "error"]
    there, back = outputs[: len(forward)], outputs[len(forward) : 2 * len(forward)]
    assert list(map(claims, there)) == list(map(claims, back[::-1]))
    printed = " ".join(
        output.get("text", "") + output.get("data", {}).get("text/plain", "") for output in flat
    )
    assert "Correct:" in printed and "stands in for my_" not in printed and "Wrong:" not in printed
    assert "fails on these data" not in printed
    for output in flat:
        if "image/png" in output.get("data", {}):
            assert len(re.search(r'alt="([^"]*)"', output.data["text/html"])[1]) > 80


def test_every_lesson_suggests_an_experiment():
    assert all(map(suggestions, PATHS))


def test_errors_and_notes_are_short_and_a_failed_claim_stops_nothing(tmp_path, monkeypatch):
    monkeypatch.delenv("ERDLAB_STRICT_CLAIMS", raising=False)
    warn = "for _ in range(3): warnings.warn('Only one run.', erdlab.DataWarning)"
    cells = [
        "import warnings, erdlab\nfrom erdlab.course import begin, claim\nbegin(); begin()",
        "erdlab.read_recording('absent.edf')",
        "1 / 0",
        warn,
        f"{warn}  # another cell",
        "claim(False, 'It is <b>3</b>.'); print('on')",
    ]
    _, (refused,), (bug,), (note,), later, (failed, went_on) = run(cells, tmp_path)
    assert refused.traceback == [f"InputError: {refused.evalue}"] and len(bug.traceback) > 1
    assert note.text == "Note: Only one run.\n" and not later
    assert "It is &lt;b&gt;3" in failed.data["text/html"] and went_on.text == "on\n"


def test_a_failed_claim_fails_in_the_tests(monkeypatch):
    monkeypatch.setenv("ERDLAB_STRICT_CLAIMS", "1")
    claim(True, "So.")
    with pytest.raises(AssertionError, match="It is 3"):
        claim(False, "It is 3.")
    with pytest.raises(AssertionError, match=r"It is 2\. Found: It is 3"):
        claim(False, "It is 2.", "It is 3.")


@pytest.mark.parametrize("trial", [8, -1, 1.5, "1"])
def test_a_trial_that_does_not_exist_is_named(runs, trial):
    assert pick_trial(runs[0], 7).cue == runs[0].annotations.onset[15]
    with pytest.raises(InputError, match=r"Choose one of: 0, .* 7\."):
        pick_trial(runs[0], trial)


def test_a_mix_of_real_and_simulated_people_is_labelled(runs):
    real = runs[0].copy()
    real.info["description"] = "Real EEG: someone"
    assert describe_origin([real, runs[1]]).startswith("A MIX") and "MIX" not in describe_origin(
        runs
    )
