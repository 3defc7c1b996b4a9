import numpy as np
import pytest
from audit.planted import C3, C4, CHANNELS, audit, finding_of, recording, spans, two_subjects, with_effect

from mibci.data.datasets import PhysioNet


def step(rec):
    rec.signal[C3] = 0
    for span in spans(rec, "a", 1, 3):
        rec.signal[C3, span] = 200


def pulse(rec):
    rec.signal[C3] = 0
    for height, label in enumerate("ab", 1):
        for span in spans(rec, label, 0.5, 0.52):
            rec.signal[C3, span] = height


def crosstalk(rec):
    for span in spans(rec, "a", 0, 2):
        rec.signal[C3, span] += 20


def imperfect_decision(rec):
    rec.signal[C3] = 0
    for span in spans(rec, "a", 1, 3)[2:] + spans(rec, "b", 1, 3)[:2]:
        rec.signal[C3, span] = 1


@pytest.mark.parametrize("leak", [step, pulse, crosstalk, imperfect_decision])
def test_a_channel_that_carries_the_class_is_an_error_until_it_is_left_out(leak):
    study = two_subjects()
    for name in ("2/1/1", "2/1/2"):
        leak(study[name])
    finding = finding_of("label_channel", study)
    assert (finding.severity, finding.recordings) == ("error", ["2/1/1", "2/1/2"])
    assert "data.exclude=[C3]" in finding.remedy
    assert finding_of("label_channel", study, "preprocess.channels=[Cz,C4]").severity == "ok"


def glance(rec):
    """F7 shows it in every trial. Fp1 has most of it, under a drift that makes its classes overlap."""
    for label, microvolts in (("a", 30), ("b", -30)):
        for span, drift in zip(spans(rec, label, 0, 2), np.linspace(-25, 25, 12), strict=True):
            rec.signal[CHANNELS.index("F7"), span] += microvolts
            rec.signal[CHANNELS.index("Fp1"), span] += 0.6 * microvolts + drift
    return rec


@pytest.mark.parametrize(("band", "words"), [("[8,30]", "hides the slow part"), ("[0.5,40]", "may score by it")])
def test_a_slow_potential_that_fades_over_the_scalp_is_a_warning(band, words):
    finding = finding_of("label_channel", two_subjects(lambda s: glance(recording(s))), f"preprocess.band={band}")
    assert (finding.severity, list(finding.values["roc_auc"])) == ("warning", ["F7"])
    assert words in finding.message
    assert "data.exclude" not in finding.remedy


def trigger_among_noise(rec):
    for span in spans(rec, "a", 0, 2):
        rec.signal[C3, span] += 5000


@pytest.mark.parametrize("leak", [step, trigger_among_noise])
def test_gaze_does_not_hide_a_trigger(leak):
    study = two_subjects(lambda s: glance(recording(s)))
    for rec in study.values():
        leak(rec)
    found = {finding.severity: list(finding.values["roc_auc"]) for finding in audit("label_channel", study)}
    assert found == {"error": ["C3"], "warning": ["F7"]}


def test_two_channels_that_both_carry_the_class_do_not_excuse_each_other():
    study = two_subjects()
    for rec in study.values():
        crosstalk(rec)
        rec.signal[C4] = 1 - rec.signal[C3]
    finding = finding_of("label_channel", study)
    assert (finding.severity, list(finding.values["roc_auc"])) == ("error", ["C3", "C4"])


@pytest.mark.parametrize(("tmin", "tmax"), [(0, 1), (0, 3), (1, 4)])
def test_physionets_gaze_is_no_label_channel(real_data, tmin, tmax):
    source = PhysioNet(root=real_data / "eegmmidb", tmin=tmin, tmax=tmax)
    finding = finding_of("label_channel", source, "protocol=cross_subject")
    assert finding.severity == "warning"
    assert "S015R04.edf" in finding.recordings


def test_a_rhythm_that_separates_the_classes_perfectly_is_no_leak():
    assert finding_of("label_channel", two_subjects(lambda s: with_effect(recording(s), gain=4))).severity == "ok"


def test_drift_under_blocked_classes_and_a_lamp_for_all_trials_are_no_leak():
    study = two_subjects(lambda seed: recording(seed, "a" * 12 + "b" * 12))
    for rec in study.values():
        rec.signal[:] += np.linspace(0, 500, rec.n_times)
        rec.signal[C3] = 0
        for span in spans(rec, "a", 1, 3) + spans(rec, "b", 1, 3):
            rec.signal[C3, span] = 1
    assert finding_of("label_channel", study).severity == "ok"


def test_a_channel_that_holds_each_subjects_group_is_an_error():
    study = {f"{subject}/1/1": recording(subject, n_trials=2) for subject in range(20)}
    labels = {name: "ab"[index >= 10] for index, name in enumerate(study)}
    for name, rec in study.items():
        rec.signal[C3] = labels[name] == "a"
    finding = finding_of("label_channel", study, "protocol=cross_subject", labels=labels, tmax=None, window=2.0)
    assert list(finding.values["roc_auc"]) == ["C3"]
