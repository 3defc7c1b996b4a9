import numpy as np
import pytest
from audit.planted import finding_of, two_subjects
from scipy import stats
from scipy.io import savemat

from mibci.data.datasets.seed import CLIP_SECONDS, VALENCES, Seed
from mibci.data.recording import Recording


def noise(seconds):
    return Recording(np.random.default_rng(round(20 * seconds)).normal(0, 10, (1, round(20 * seconds))), 20, ("Cz",))


def finding(lengths, labels, protocol="pooled", **settings):
    """lengths: seconds by "subject/session/run"."""
    recordings = {name: noise(seconds) for name, seconds in lengths.items()}
    settings = {"labels": dict(zip(lengths, map(str, labels), strict=True)), "tmax": None, "window": 2.0} | settings
    return finding_of(
        "length", recordings, f"protocol={protocol}", "protocol.n_folds=2", "preprocess.band=null", **settings
    )


def runs(*lengths):
    return {f"1/1/{run}": seconds for run, seconds in enumerate(lengths)}


def test_films_of_fixed_lengths_give_the_class_away_though_the_classes_are_equally_long_on_average():
    lengths = {f"{subject}/1/{clip}": s / 20 for subject in (1, 2) for clip, s in enumerate(CLIP_SECONDS)}
    found = finding(lengths, VALENCES * 2, "cross_subject_clip")
    assert (found.severity, found.values["visible_to_model"]) == ("warning", True)
    # Six clips have a length of their class alone. The others share theirs, in three pairs and a group of three.
    assert found.values["balanced_accuracy"] == pytest.approx((6 + 3 + 5 / 3) / 15, abs=1e-3)
    # The limit drops a few windows, and so recordings have different numbers of them, though not for their lengths.
    assert finding(lengths, VALENCES * 2, tmax=9, reject=45).severity == "ok"


def test_seeds_files_are_measured_before_they_are_cropped(tmp_path):
    savemat(tmp_path / "label.mat", {"label": np.array([VALENCES])})
    clips = {f"ab_eeg{n}": np.ones((62, 2 * seconds + 1), np.float32) for n, seconds in enumerate(CLIP_SECONDS, 1)}
    for subject in (1, 2):
        savemat(tmp_path / f"{subject}_20131027.mat", clips)
    found = finding_of("length", Seed(root=tmp_path), "protocol=cross_subject")
    assert (found.severity, found.values["visible_to_model"]) == ("ok", False)
    assert "Uncropped, one would give away its class" in found.message
    found = finding_of("length", Seed(root=tmp_path, crop=False, window=0.5), "protocol=cross_subject")
    assert found.severity == "warning"
    assert "data.crop=true" in found.remedy
    assert "cross_subject_clip" in found.remedy


def test_a_few_files_suffice_when_one_class_is_plainly_longer():
    found = finding(runs(10, 20.5, 10.2, 20, 9.9, 21), "ab" * 3)
    assert (found.severity, found.values["visible_to_model"]) == ("warning", True)
    assert "a 9.9 to 10.2 s, b 20 to 21 s" in found.message


def test_a_group_with_longer_recordings_is_found():
    lengths = {f"{subject}/1/1": 10 + 6 * (subject % 2) + subject / 5 for subject in range(8)}
    assert finding(lengths, "ab" * 4).severity == "warning"


def test_a_subjects_own_recordings_are_no_evidence_against_each_other():
    lengths = {f"{subject}/1/{run}": 10 + subject for subject in range(6) for run in range(6)}
    assert finding(lengths, np.repeat(list("ababab"), 6)).severity == "ok"


def test_equal_lengths_and_classes_that_share_their_recordings_pass():
    assert "equally long" in finding(runs(*[20, 20.05] * 6), "ab" * 6).message
    assert "share their recordings" in finding_of("length", two_subjects()).message


def test_lengths_that_have_nothing_to_do_with_the_class_pass():
    rng = np.random.default_rng(0)
    studies = [runs(*rng.uniform(4, 8, 12).round(1)) for _ in range(10)]
    assert {finding(lengths, "abc" * 4).severity for lengths in studies} == {"ok"}


def test_groups_whose_lengths_overlap_but_differ_get_a_warning_with_its_p():
    # Each group has the same spread of log lengths, 0.3, and their means are 0.175 apart.
    spread = 0.3 * stats.norm.ppf((np.arange(60) + 0.5) / 60)
    logs = np.concatenate([spread, spread + 0.175])
    found = finding({f"{subject}/1/1": 12 * np.exp(log) for subject, log in enumerate(logs)}, "a" * 60 + "b" * 60)
    assert found.values["p"] == pytest.approx(2 * stats.ttest_ind(logs[:60], logs[60:]).pvalue, abs=5e-4)
    assert found.severity == "warning"
    assert "differ in length" in found.message
    assert "p = 0.00" in found.message
