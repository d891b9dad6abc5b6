import copy
from typing import get_type_hints

from erdlab.fingerprint import fingerprint


def test_a_class_keeps_its_fingerprint_through_use_and_loses_it_through_change():
    class Settings:
        level: float = 0.5

    before = fingerprint(Settings)
    copy.copy(Settings())
    get_type_hints(Settings)
    assert fingerprint(Settings) == before
    Settings.level = 0.6
    assert fingerprint(Settings) != before
