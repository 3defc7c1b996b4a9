from dataclasses import replace

import numpy as np
from audit.planted import CHANNELS, SFREQ, finding_of, recording, spans, two_subjects, with_effect
from scipy import signal

F7 = CHANNELS.index("F7")


def tense(rec):
    sos = signal.butter(2, 25, "highpass", fs=SFREQ, output="sos")
    for span in spans(rec, "a", 0, 2):
        rec.signal[F7, span] += signal.sosfilt(sos, np.random.default_rng(span.start).normal(0, 10, 2 * SFREQ))
    return rec


def test_a_muscle_that_tenses_with_one_class_is_a_warning():
    finding = finding_of("muscle", two_subjects(lambda seed: tense(recording(seed))))
    assert finding.severity == "warning"
    assert finding.values["channels"] == ["Fp1", "Fp2", "F7", "F8"]


def test_central_activity_and_a_stimulus_harmonic_are_no_muscle():
    study = two_subjects(lambda seed: with_effect(recording(seed)))
    for rec in study.values():
        for span in spans(rec, "a", 0, 2):
            rec.signal[:, span] += 3 * np.sin(2 * np.pi * 42 * np.arange(2 * SFREQ) / SFREQ)
    assert finding_of("muscle", study).severity == "ok"


def test_recordings_that_were_filtered_below_the_band_are_skipped():
    def filtered(seed):
        rec = tense(recording(seed))
        return replace(rec, signal=signal.sosfiltfilt(signal.butter(6, 28, fs=SFREQ, output="sos"), rec.signal))

    assert finding_of("muscle", two_subjects(filtered)).values["skipped"]
