"""What erdlab took the recordings for, in words: people, sessions, runs and events."""

import pandas as pd

_ROLES = {
    "task": "Task",
    "task, scored at its end": "Task, scored at its end",
    "sham": "Sham",
    "rest": "Rest",
    "left out as bad": "Left out as bad",
    "nothing": "Ignored events",
}
_ALWAYS_NAMED = ("sham", "nothing")
_MOST_EVENTS = 8


def _count(number: int, noun: str) -> str:
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{number} {noun if number == 1 else plural}"


def _runs_by_session(events: pd.DataFrame) -> pd.Series:
    return events.groupby(["subject", "session"], sort=False).n_runs.first()


def _describe_events(events: pd.DataFrame) -> str:
    """Say in one line how many sessions, runs and events of each role one person has."""
    runs = _runs_by_session(events)
    names = [name or "unnamed" for name in runs.index.get_level_values("session")]
    sessions = _count(len(runs), "session") + (
        "" if names == ["unnamed"] else f" ({', '.join(names)})"
    )
    sentences = [f"{sessions}, {_count(runs.sum(), 'run')}."]
    has_task = events.role.str.startswith("task").any()
    for role, words in _ROLES.items():
        own = events[(events.role == role) & (events["count"] > 0)]
        counts = own.groupby("event")["count"].sum().sort_values(ascending=False, kind="stable")
        listed = [f"{name[:60]} ({count})" for name, count in counts.head(_MOST_EVENTS).items()]
        if len(counts) > _MOST_EVENTS:
            listed.append(f"and {len(counts) - _MOST_EVENTS} other kinds")
        if listed or role in _ALWAYS_NAMED or (role == "task" and not has_task):
            sentences.append(f"{words}: {', '.join(listed) or 'none'}.")
    return " ".join(sentences)


def _doubts(
    has_detectors: bool, events: pd.DataFrame, is_one_in_folder: bool, early: float | None = None
) -> list[str]:
    """Name what may have been misunderstood, each with the flag that changes it."""
    doubts = []
    n_runs = _runs_by_session(events).sum()
    if is_one_in_folder and n_runs > 1:
        doubts.append(
            f"All {n_runs} recordings were taken as one person's. If they are several people's, "
            "say whose each is with --person, such as --person '^(P[0-9]+)'."
        )
    tasks: set[str] = set()
    for _, own in events.groupby("subject"):
        own_tasks = set(own.event[own.role == "task"])
        if len(own_tasks) > 1 and "sham" not in set(own.role):
            tasks |= own_tasks
    if has_detectors and tasks:
        doubt = f"The runs hold several tasks ({', '.join(sorted(tasks))}) and no sham cue, so all "
        doubt += "of them are scored as imagery. "
        # Programs without a code for rest often use the tongue's. A hand is no cue to rest.
        if "files" in set(events.origin) and tasks != {"left", "right"}:
            example = "tongue" if "tongue" in tasks else "NAME"
            doubt += f"If one is a cue to rest, say so with --labels {example}=sham. "
        doubts.append(f"{doubt}To score only one, use --tasks, such as --tasks {min(tasks)}.")
    kinds = set(events.event[events.role.isin(["task", "sham"])])
    if has_detectors and kinds == {"move"} and early is None:
        doubts.append(
            "The events are called move, and were scored as cues: a trigger just before one is "
            "false. If the person chose these moments, add --early 1."
        )
    return doubts


def _on_long_rest(detectors: pd.DataFrame | None) -> list[str]:
    """Warn if a switch had no long rest to set its level on."""
    if detectors is None:
        return []
    switches = detectors[detectors.kind == "BrainSwitch"]
    lacking = switches.subject[~switches.has_long_rest].nunique()
    if lacking == 0:
        return []
    whose = "" if lacking == switches.subject.nunique() else f" of {_count(lacking, 'person')}"
    return [
        f"The recordings{whose} have no long rest, so the rate of false triggers holds only "
        "between trials. In a long rest it may be two or three times as high. Add two minutes of "
        "rest to the recordings that you calibrate on."
    ]


def _once_each(messages: pd.DataFrame) -> pd.DataFrame:
    """Give a message that many people share one line, even if its numbers or files differ."""
    # A digit within a name, such as that of an electrode, makes a different message.
    kinds = messages.message.astype(str).str.replace(
        r"\b\d+(\.\d+)?\b|\S+\.[a-z]{3,4}\b", "", regex=True
    )
    rows = []
    for _, alike in messages.groupby(kinds, sort=False):
        n_others = alike.message.nunique() - 1
        more = f" (And {n_others} like it, with other numbers or files.)" if n_others else ""
        people = alike.subject.unique()
        rows.append((alike.message.iloc[0] + more, len(people), ", ".join(map(str, people))))
    return pd.DataFrame(rows, columns=["Message", "People", "Who"])
