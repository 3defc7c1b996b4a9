from dataclasses import replace

import numpy as np
import pytest
from audit.planted import CHANNELS, SFREQ, finding_of, recording, spans, two_subjects, with_effect

from mibci.data.datasets import PhysioNet

CENTRAL = ("C1", "C2", "C5", "C6", *CHANNELS[4:])


def glancing(seed, channels=CHANNELS):
    rec = recording(seed, channels=channels)
    for label, sign in (("a", 1), ("b", -1)):
        for span in spans(rec, label, 0.3, 1.2):
            rec.signal[2:4, span] += sign * np.array([[10], [-10]])
    return rec


def test_a_motor_effect_and_a_frontal_rhythm_are_not_taken_for_the_eyes():
    def rhythmic(seed):
        rec = with_effect(recording(seed))
        for span in spans(rec, "a", 0, 2):
            rec.signal[0, span] += 20 * np.sin(2 * np.pi * 10.3 * np.arange(2 * SFREQ) / SFREQ)
        return rec

    assert finding_of("eye_movement", two_subjects(rhythmic)).severity == "ok"


@pytest.mark.parametrize(("band", "visible"), [("[8,30]", False), ("[0.5,40]", True), ("null", True)])
def test_a_glance_is_a_warning_that_says_whether_the_model_sees_it(band, visible):
    finding = finding_of("eye_movement", two_subjects(glancing), f"preprocess.band={band}")
    assert (finding.severity, finding.values["visible_to_model"]) == ("warning", visible)
    assert finding.values["balanced_accuracy"] > 0.9


def test_blinks_at_any_time_in_one_class_are_found():
    def blinking(seed):
        rec, rng = recording(seed), np.random.default_rng(seed)
        for span in spans(rec, "a", 0, 2):
            rec.signal[:2, span.start + rng.integers(200) :][:, :40] += 100 * np.hanning(40)
        return rec

    assert finding_of("eye_movement", two_subjects(blinking)).severity == "warning"


def test_eog_channels_are_used_though_no_model_decodes_them_and_other_electrodes_are_not():
    names = ("C1", "EMG", "left eye", "right eye", *CHANNELS[4:])
    study = two_subjects(lambda seed: replace(glancing(seed, names), eog=names[1:4]))
    finding = finding_of("eye_movement", study)
    assert (finding.severity, finding.values["channels"]) == ("warning", ["left eye", "right eye"])


def test_a_montage_without_frontal_channels_is_said_to_be_unchecked():
    finding = finding_of("eye_movement", two_subjects(lambda seed: glancing(seed, CENTRAL)))
    assert (finding.severity, finding.values["skipped"]) == ("ok", True)


def test_physionets_left_and_right_can_be_read_from_the_eyes(real_data):
    source = PhysioNet(root=real_data / "eegmmidb", tmin=0.5, tmax=3.5)
    finding = finding_of("eye_movement", source, "protocol=cross_subject")
    assert finding.severity == "warning"
    # Stock EEGNet gets 0.77 from six of these channels.
    assert finding.values["balanced_accuracy"] == pytest.approx(0.77, abs=0.06)
