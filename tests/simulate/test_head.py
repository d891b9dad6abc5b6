import mne
import numpy as np
import pytest

from erdlab.simulate import head

CHANNELS = ("C3", "Cz", "O1")


@pytest.fixture
def lead_field(monkeypatch):
    def compute(sphere):
        monkeypatch.setattr(head, "_sphere", sphere)
        return head._lead_field.__wrapped__(CHANNELS)

    return compute


def test_the_kept_fit_is_mnes_sphere(lead_field):
    ours = lead_field(head._sphere)
    theirs = lead_field(lambda: mne.make_sphere_model(head._CENTRE, head._RADIUS))
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)


def test_the_head_does_not_depend_on_where_mnes_fit_ends(lead_field, monkeypatch):
    uncached = head._sphere.__wrapped__
    before = lead_field(uncached)
    elsewhere = mne.make_sphere_model(head._CENTRE, head._RADIUS)
    elsewhere["mu"] = 0.9 * elsewhere["mu"]
    elsewhere["lambda"] = 1.1 * elsewhere["lambda"]
    monkeypatch.setattr(mne, "make_sphere_model", lambda *_, **__: elsewhere)
    np.testing.assert_array_equal(lead_field(uncached), before)
