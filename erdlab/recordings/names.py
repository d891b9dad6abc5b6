"""What events are called: erdlab's plain names, and other programs' names for the same things."""

import re
import unicodedata
from typing import Any

TASKS = ("left", "right", "hands", "feet", "tongue", "move")
# A sham cue asks for rest. Whether it looked like the other cues, its name cannot tell.
RESTS = ("rest", "sham")
# Marks the joins where cut trials were laid end to end.
EPOCH_EDGE = "BAD_epoch_edge"
# The key, in an annotation's extras, of how long it lasts if it is taken as a task.
TASK_DURATION = "task_duration"
# The key, in the extras of a movement that was measured, of the channels that showed it.
_ONSET_CHANNELS = "onset_channels"

# MOABB's names, and OpenViBE's without their prefix.
_SYNONYMS = {
    "left hand": "left",
    "left hand movement": "left",
    "right hand": "right",
    "right hand movement": "right",
    "both hand": "hands",
    "both hands": "hands",
    "foot": "feet",
    "both feet": "feet",
    "foot movement": "feet",
    "tongue movement": "tongue",
    "end of trial": "rest",
}
# Parts of a protocol that may well lie in rest. The numbers are GDF's, for trial starts, crosses,
# beeps and the eyes.
_HARMLESS = re.compile(
    r"768|78[156]|27[67]|10(7[2789]|8[01])|32766|(bad|edge).*|"
    r".*(start|fix|cross|beep|baseline|break|pause|relax|idle|rest|"
    r"blank|blink|eyes|prepar|ready|warning|iti\b).*",
    re.IGNORECASE,
)


def _unpadded(code: str) -> str:
    """Fixed-width exports fill a name up with spaces or with zero bytes."""
    return code.replace("\0", " ").strip()


def code_key(code: Any) -> str:
    """Spell a code so that letter case, spacing and the form of a number make no difference."""
    words_of_code = unicodedata.normalize("NFKC", _unpadded(str(code))).split()
    text = " ".join(words_of_code).casefold().removesuffix(".")
    is_number = re.fullmatch(r"[-+]?\d+(\.\d*)?", text)
    return f"{float(text):.15g}" if is_number else text


def plain_name(name: str) -> str:
    """Return ``left`` for ``left_hand`` or ``OVTK_GDF_Left``, and so on; other names unchanged."""
    spaced = re.sub(r"[\s_-]+", " ", name.strip().lower())
    bare = re.sub(r"^(ovtk )?gdf ", "", spaced)
    plain = _SYNONYMS.get(bare, bare)
    return plain if plain in (*TASKS, *RESTS) else name


def marks_bad(name: str) -> bool:
    """Tell whether an annotation of this name marks unusable data."""
    return name.upper().startswith("BAD")


def may_lie_in_rest(name: str) -> bool:
    """Tell whether an event of this name is known to be no task."""
    return plain_name(name) in RESTS or bool(_HARMLESS.fullmatch(name))
