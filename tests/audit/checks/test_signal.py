from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from audit.planted import C3, C4, PERIOD, SFREQ, audit, finding_of, recording, two_subjects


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
    finding = finding_of("signal", study)
    assert (finding.severity, finding.values["kind"], finding.recordings) == ("warning", kind, ["2/1/1"])
    assert detail in finding.message
    assert "2/1/1" in finding.message


def test_offsets_rounding_and_blinks_are_no_faults():
    study = two_subjects()
    for rec in study.values():
        rec.signal[:2] += 200 * np.sin(np.pi * np.arange(rec.n_times) / SFREQ / 2) ** 40
        rec.signal[:] = (rec.signal + 1000 * np.arange(8)[:, None]).round()
    assert finding_of("signal", study).severity == "ok"


def test_a_fault_that_all_recordings_share_is_one_finding_and_excluding_the_channel_ends_it():
    study = two_subjects()
    for rec in study.values():
        flat(rec.signal)
    assert finding_of("signal", study).recordings == list(study)
    assert finding_of("signal", study, exclude=["C3"]).severity == "ok"


@pytest.mark.parametrize(
    ("kind", "channels", "seconds", "value", "trials"),
    [("burst", slice(None), 0.2, 5000, [6]), ("burst", C3, 0.2, 5000, [6]), ("dropout", slice(None), 10, 0, [6, 7, 8])],
)
def test_a_brief_fault_in_any_trial_is_named(kind, channels, seconds, value, trials):
    study = two_subjects()
    first = 7 * PERIOD + SFREQ // 2
    study["2/1/1"].signal[channels, first : first + round(seconds * SFREQ)] = value
    finding = finding_of("signal", study)
    assert finding.values == {"kind": kind, "found": {"2/1/1": trials}}
    assert f"2/1/1 (trial {', '.join(map(str, trials))})" in finding.message


def test_one_noisy_channel_does_not_make_the_few_others_bridged():
    made = recording(0, channels=("TP9", "AF7", "AF8", "TP10"))
    made.signal[1] = 7 * made.signal[1] + 500 * np.sin(2 * np.pi * 60 * np.arange(made.n_times) / SFREQ)
    assert finding_of("signal", {"1/1/1": made}).values == {"kind": "noisy", "found": {"1/1/1": ["AF7"]}}


def test_hum_on_one_channel_is_mains_noise_and_no_reason_to_drop_it():
    study = two_subjects()
    study["1/1/1"].signal[C3] += 200 * np.sin(2 * np.pi * 50 * np.arange(study["1/1/1"].n_times) / SFREQ)
    assert finding_of("signal", study).values == {"kind": "mains", "found": {"1/1/1": ["C3"]}}


@pytest.mark.parametrize("step", [8, 15, 25])
def test_coarse_converter_steps_are_no_clipping(step):
    study = two_subjects()
    for rec in study.values():
        rec.signal[:] = (rec.signal / step).round() * step
    assert finding_of("signal", study).severity == "ok"


@pytest.mark.parametrize("period", [128, 10**9])
def test_a_counter_or_a_clock_is_named_as_one(period):
    study = two_subjects()
    study["1/1/1"].signal[C3] = np.arange(study["1/1/1"].n_times) % period
    assert finding_of("signal", study).values == {"kind": "counter", "found": {"1/1/1": ["C3"]}}


def test_mains_hum_in_the_wrong_place_shows_a_wrong_rate():
    made = recording(0)
    made.signal[:] += 25 * np.sin(2 * np.pi * 50 * np.arange(made.n_times) / SFREQ)
    findings = audit("signal", {"1/1/1": replace(made, sfreq=140)})
    assert [finding.values["kind"] for finding in findings] == ["rate"]
    assert "at 55 Hz" in findings[0].message


def test_timestamps_that_contradict_the_rate_are_a_finding(cli, tmp_path):
    made = recording(0)
    table = pd.DataFrame(made.signal.T, columns=made.channels).assign(marker=0)
    table.insert(0, "timestamps", np.arange(made.n_times) / SFREQ)
    for sample, name in made.markers:
        table.loc[sample, "marker"] = "ab".index(name) + 1
    table.to_csv(tmp_path / "eeg.csv", index=False)
    data = ("data=files", "data.root=eeg.csv", "data.events={1:a,2:b}", "data.tmin=0", "data.tmax=1")
    for sfreq, status in ((128, 0), (256, 1)):
        outcome = cli("audit", *data, f"data.sfreq={sfreq}", "audit.checks=signal", "audit.strict=true")
        assert outcome.status == status, outcome.err
    assert "timestamps suggest 128 Hz" in " ".join(outcome.out.split())
