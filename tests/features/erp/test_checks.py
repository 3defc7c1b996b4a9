import numpy as np
import pytest
from erp_studies import simulated_subjects, study_of
from studies import dataset_of, noise_recording

from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError
from mibci.features.erp import ErpFeatures, by_subject
from mibci.features.erp.checks import remarks


@pytest.fixture
def subjects():
    return simulated_subjects(2)


def said(x, tones, groups, **settings):
    return " ".join(remarks(ErpFeatures(**settings), study_of(x, tones, groups).view(View(Preprocessing()))))


def test_a_row_is_made_of_the_subjects_trials_among_those_asked_for(subjects):
    trials, features = study_of(*subjects).view(View(Preprocessing())), ErpFeatures(condition="all")
    everyone, some = by_subject(features, trials), by_subject(features, trials, np.array([8, 9, 30]))
    assert (some.names, some.labels.tolist(), some.owner.tolist()) == (["2", "4"], [0, 1], [0, 0, 1])
    np.testing.assert_allclose(everyone.values[1], features(subjects[0][1], subjects[1][1], trials.layout), atol=1e-4)
    np.testing.assert_allclose(some.values[0], features(subjects[0][1, :2], ["", ""], trials.layout), atol=1e-4)


def test_markers_that_are_classes_are_never_conditions_and_are_refused():
    dataset = dataset_of(noise_recording(), noise_recording(seed=1))
    assert set(dataset.table["condition"]) == {""}
    with pytest.raises(InputError, match="subject 1, 2 has trials of several"):
        remarks(ErpFeatures(), dataset.view(View(Preprocessing())))


def test_missing_values_and_unused_trials_are_told(subjects):
    x, tones, groups = subjects
    x[0], x[1, :, 2], tones[3] = 0, 0, ["Low"] * 8
    text = said(x, tones, groups)
    for part in (
        "1 has no trial left",
        "2 lacks some channels",
        "4 has no trial of High",
        "High are used, and not Low",
    ):
        assert part in text


def test_trials_that_no_marker_started_are_flagged(subjects):
    x, tones, groups = subjects
    assert "set data.events" in said(x, [[""] * 8] * 4, groups)
    assert "set data.events" not in said(x, tones, groups)


def test_a_group_without_any_value_is_refused_with_the_cause(subjects):
    x, tones, groups = subjects
    with pytest.raises(InputError, match=r"(?s)group control have no trial left.*preprocess.band"):
        said(x + 4200, tones, groups)
    with pytest.raises(InputError, match="group patient has no trial of High"):
        said(x, [*tones[:2], ["Low"] * 8, ["Low"] * 8], groups)


def test_peaks_on_a_slope_are_flagged(subjects):
    x, tones, groups = subjects
    hill = np.broadcast_to(50 - np.abs(np.arange(512) - 150) / 10, x.shape)
    text = said(hill, tones, groups, windows={"P300": [240, 500], "P600": [500, 800]})
    assert "slopes: P600 (100%)." in text


def test_entropy_on_unequal_trial_counts_is_flagged_until_they_are_equalised(subjects):
    x, tones, groups = subjects
    study = [x[0, :5], *x[1:]], [tones[0][:5], *tones[1:]], groups
    assert "5 to 8 trials" in said(*study, measure="entropy")
    assert said(*study, measure="entropy", n_trials=5) == ""
