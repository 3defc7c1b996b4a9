import numpy as np
from audit.planted import PERIOD, finding_of, recording, two_subjects, with_effect

BLOCKS = "aaaaaabbbbbb" * 3


def wandering(seed):
    """Each channel's gain takes a new value every six trials, whatever the class."""
    rec = recording(seed, BLOCKS)
    gains = np.random.default_rng(seed).lognormal(0, 0.3, (8, 7))
    rec.signal[:, PERIOD:] *= np.repeat(gains, 6 * PERIOD, axis=1)[:, : rec.n_times - PERIOD]
    return rec


def test_slow_change_that_shuffling_rewards_is_a_warning():
    finding = finding_of("drift", two_subjects(wandering), "protocol.shuffle=true")
    assert finding.severity == "warning"
    assert finding.values["shuffled"] > finding.values["ordered"] + 0.1
    assert "protocol.shuffle=false" in finding.remedy


def test_a_steady_class_effect_is_not_drift_even_in_blocks():
    finding = finding_of("drift", two_subjects(lambda seed: with_effect(recording(seed, BLOCKS), gain=1.15)))
    assert finding.severity == "ok"
    assert finding.values["ordered"] > 0.7


def test_subjects_of_one_class_cannot_be_checked():
    study = {f"{subject}/1/1": recording(subject, "ab"[subject % 2] * 8) for subject in range(4)}
    assert finding_of("drift", study, "protocol=cross_subject").values["skipped"]
