import numpy as np
import pytest
from audit.planted import C3, C4, SFREQ, two_subjects, verdict


def flat(x):
    x[C3] = 4200.1


def flat_for_a_while(x):
    x[C3, : x.shape[1] // 2] = 0


def clipped(x):
    x[C3] = x[C3].clip(-20, 20)


def bridged(x):
    x[C4] = x[C3] + np.random.default_rng(0).normal(30, 0.5, x.shape[1])


def noisy(x):
    x[C3] *= 10


def nan(x):
    x[C3, 3000 : 3000 + SFREQ] = np.nan


def mains(x):
    x += 30 * np.sin(2 * np.pi * 50 * np.arange(x.shape[1]) / SFREQ)


def volts(x):
    x *= 1e-6


def another_scale(x):
    x *= 100


@pytest.mark.parametrize(
    ("spoil", "kind", "detail"),
    [
        (flat, "flat", "C3"),
        (flat_for_a_while, "flat", "C3"),
        (clipped, "clipped", "C3"),
        (bridged, "bridged", "C3/C4"),
        (noisy, "noisy", "C3"),
        (nan, "nan", "1 s"),
        (mains, "mains", "50 Hz"),
        (volts, "units", "e-0"),
        (another_scale, "units", "µV"),
    ],
)
def test_each_fault_gives_one_finding_that_names_its_recording(spoil, kind, detail):
    study = two_subjects()
    spoil(study["2/1/1"].signal)
    finding = verdict("signal", study)
    assert (finding.severity, finding.values["kind"], finding.recordings) == ("warning", kind, ["2/1/1"])
    assert detail in finding.message
    assert "2/1/1" in finding.message


def test_offsets_rounding_and_blinks_are_no_faults():
    study = two_subjects()
    for rec in study.values():
        rec.signal[:2] += 200 * np.sin(np.pi * np.arange(rec.n_times) / SFREQ / 2) ** 40
        rec.signal[:] = (rec.signal + 1000 * np.arange(8)[:, None]).round()
    assert verdict("signal", study).severity == "ok"


def test_a_fault_that_all_recordings_share_is_one_finding_and_excluding_the_channel_ends_it():
    study = two_subjects()
    for rec in study.values():
        flat(rec.signal)
    assert verdict("signal", study).recordings == list(study)
    assert verdict("signal", study, exclude=["C3"]).severity == "ok"
