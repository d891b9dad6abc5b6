"""Compare detectors on held-out runs, as Lisi et al. do in section 2.5."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..errors import InputError
from ..online import Detector
from ..recordings.trials import Runs, as_runs
from ._calibration import _Target
from ._splits import Groups, split_even_one
from .held_out import _held_out_states
from .naming import Detectors, _detectors_and_tasks, _name
from .trial_scores import REFERENCE_DETECTORS, papers_or_all, score_trials


def compare_detectors(
    runs: Runs,
    detectors: Detectors | None = None,
    *,
    tasks: Sequence[str] | None = None,
    rest: float | None = None,
    reference: str | Sequence[str] | None = None,
    n_shifts: int = 10,
    seed: int = 0,
    groups: Groups | None = None,
    test: Runs | None = None,
) -> pd.DataFrame:
    """Score detectors on one person's runs, leaving one run out at a time.

    Parameters
    ----------
    runs : list of mne.io.Raw
        The annotated recordings, at one rate. If there is only one, a third of it is left out at a
        time. A run of pure rest has no trials, and so gets no rows.
    detectors : dict of str to Detector, list of Detector or None, default None
        None means the paper's four, with windows that suit the protocol. Copies are fitted.
    tasks : sequence of str or None, default None
        The annotations that are scored, and that the default detectors learn. None means the first
        detector's ``tasks``, or else any imagery or movement.
    rest : float or None, default None
        How many seconds before each cue count as rest. None means 4, less whatever falls into the
        first second after the previous task.
    reference : str, sequence of str or None, default None
        The detectors that define the hindsight reference and ``has_erd``. None means the paper's,
        which are found whatever their names; otherwise whichever of them is present, or all, with a
        warning.
    n_shifts : int, default 10
        The number of ``shift_outputs`` behind the chance levels. 0 leaves those out.
    seed : int, default 0
        Draws the shifts.
    groups : sequence or None, default None
        A label for each run, such as its session or its person. Each group is then left out in
        turn, in place of each run.
    test : list of mne.io.Raw or None, default None
        Other runs, such as a second day's. The detectors are then fitted on all of ``runs``, and
        only these are scored.

    Returns
    -------
    pandas.DataFrame
        The table of ``score_trials`` with every trial in it, whether or not it shows ERD:
        ``detector``, ``run``, ``trial``, ``label``, ``latency``, ``tpr``, ``fpr``, ``gmean``,
        ``first_activation``, ``missed``, ``time_to_on``, ``false_per_minute`` and ``has_erd``. Each
        measure has its chance level in a column such as ``blind_gmean``.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.evaluation import compare_detectors
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> results = compare_detectors(runs, n_shifts=3)
    >>> results.detector.unique().tolist()
    ['MSM', 'LR 1.0 s', 'LR 0.5 s', 'LR 0.1 s']
    >>> len(results)  # four detectors, two runs, ten trials
    80
    >>> bool(results.gmean.mean() > results.blind_gmean.mean())
    True
    """
    runs = as_runs(runs)
    named, tasks = _detectors_and_tasks(runs, detectors, tasks)
    splits = split_even_one(runs, tasks, groups, test)
    states = _held_out_states(splits, named, _Target())
    if reference is None:
        reference = papers_or_all(_papers_pair(named), list(named))
    return score_trials(
        splits.tested,
        states,
        tasks=tasks,
        rest=rest,
        reference=reference,
        n_shifts=n_shifts,
        seed=seed,
    )


def _papers_pair(named: Mapping[str, Detector]) -> list[str]:
    """Name the switching model and the 1 s window.

    Of several, take the one with the paper's name, or else the first.
    """
    pair = []
    for kind in REFERENCE_DETECTORS:
        so_named = [name for name in named if str(name).casefold() == kind.casefold()]
        alike = [name for name, detector in named.items() if _name(detector) == kind]
        if candidates := so_named or alike:
            pair.append(candidates[0])
    return pair


def keep_erd_trials(
    results: pd.DataFrame, *, subject: str = "subject", min_share: float = 0.25
) -> pd.DataFrame:
    """Apply the paper's exclusions: trials without ERD, and people who seldom have one.

    This selects on the outcome, so what remains overstates accuracy, most of all for the two
    detectors that define ``has_erd``.

    Parameters
    ----------
    results : pandas.DataFrame
        A result of ``compare_detectors`` or ``score_trials``, or those of several people.
    subject : str, default "subject"
        The column that names the person. A table without it is taken as one person's.
    min_share : float, default 0.25
        People with ERD in under this share of their trials are left out.

    Returns
    -------
    pandas.DataFrame
        The rows that remain, numbered anew.

    Examples
    --------
    Ada loses one trial. Bo has an ERD in only one trial of five, and is left out altogether.

    >>> import pandas as pd
    >>> from erdlab.evaluation import keep_erd_trials
    >>> results = pd.DataFrame({"subject": ["Ada"] * 3 + ["Bo"] * 5})
    >>> results["has_erd"] = [True, False, True] + [True, False, False, False, False]
    >>> keep_erd_trials(results)
      subject  has_erd
    0     Ada     True
    1     Ada     True
    """
    if "has_erd" not in results:
        raise InputError(
            "The table has no has_erd column. Pass a result of compare_detectors or score_trials."
        )
    if subject in results:
        share = results.groupby(subject).has_erd.transform("mean")
    else:
        share = results.has_erd.mean()
    return results[results.has_erd & (share >= min_share)].reset_index(drop=True)
