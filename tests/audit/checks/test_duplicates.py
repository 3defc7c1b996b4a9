import json
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from audit.planted import PERIOD, SFREQ, audit, cropped, finding_of, recording, spans, two_subjects
from scipy import signal

from mibci.data.datasets.arrays import Arrays
from mibci.data.readers.binary.edf import read_edf

DISGUISES = {
    "same": lambda rec: rec,
    "volts": lambda rec: replace(rec, signal=rec.signal * 1e-6),
    "inverted and offset": lambda rec: replace(rec, signal=4200 - 0.37 * rec.signal),
    "cropped": lambda rec: cropped(rec, 1237),
    "reordered": lambda rec: replace(rec, signal=rec.signal[::-1], channels=rec.channels[::-1]),
    "renamed": lambda rec: replace(rec, signal=rec.signal[::-1]),
    "rounded": lambda rec: replace(rec, signal=rec.signal.round()),
    "all at once": lambda rec: cropped(replace(rec, signal=(1.7 * rec.signal[::-1]).round().astype("f4")), 701),
}


def test_distinct_recordings_pass():
    assert finding_of("duplicates", two_subjects()).severity == "ok"


@pytest.mark.parametrize("disguise", DISGUISES.values(), ids=DISGUISES)
def test_a_recording_under_two_subjects_is_an_error(disguise):
    study = two_subjects()
    study["2/1/2"] = disguise(study["1/1/1"])
    finding = finding_of("duplicates", study)
    assert (finding.severity, finding.recordings) == ("error", ["1/1/1", "2/1/2"])
    assert "1/1/1 and 2/1/2" in finding.message
    assert finding.values["n_trials"] == pytest.approx(len(study["2/1/2"].markers), abs=1)


def copy_trial(source, index, target, place):
    target.signal[:, PERIOD * (place + 1) :][:, : 2 * SFREQ] = (
        3 * source.signal[:, PERIOD * (index + 1) :][:, : 2 * SFREQ]
    )


@pytest.mark.parametrize(("target", "severity"), [("1/1/1", "warning"), ("1/1/2", "error"), ("2/1/1", "error")])
def test_one_copied_trial_is_an_error_only_across_a_fold_or_subjects(target, severity):
    study = two_subjects()
    copy_trial(study["1/1/1"], 2, study[target], 17)
    finding = finding_of("duplicates", study, "protocol=cross_run")
    assert (finding.severity, finding.values["n_trials"]) == (severity, 1)


def test_a_repeat_among_short_ready_cut_trials_is_found():
    x = np.random.default_rng(0).normal(0, 10, (40, 4, 128))
    x[37] = x[1]
    finding = finding_of("duplicates", Arrays(X=x, y=[0, 1] * 20, sfreq=128))
    assert (finding.severity, finding.values["n_trials"]) == ("error", 1)


def test_ready_cut_windows_that_overlap_are_found():
    windows = np.lib.stride_tricks.sliding_window_view(recording(0).signal, 256, axis=1)[:, ::128][:, :40]
    assert audit("duplicates", Arrays(X=windows.swapaxes(0, 1), y=[0, 1] * 20, sfreq=128))[0].severity == "error"


def hum(rec):
    rec.signal[:] += 500 * np.sin(2 * np.pi * 50 * np.arange(rec.n_times) / SFREQ)


def same_response(rec):
    for span in spans(rec, "a", 0, 2):
        rec.signal[:, span] += 400 * np.sin(2 * np.pi * 11 * np.arange(2 * SFREQ) / SFREQ)


def smooth(rec):
    rec.signal[:] = signal.sosfiltfilt(signal.butter(4, 3, fs=SFREQ, output="sos"), rec.signal)


def dropouts(rec):
    rec.signal[:3] = 7
    rec.signal[:, 2000:6000] = 0
    rec.signal[:, 2500:6000:500] = 100


@pytest.mark.parametrize("spoil", [hum, same_response, smooth, dropouts])
def test_recordings_that_only_look_alike_are_told_from_copies(spoil):
    study = two_subjects()
    for rec in study.values():
        spoil(rec)
    assert finding_of("duplicates", study).severity == "ok"
    study["2/1/2"] = cropped(study["1/1/1"], 333)
    assert finding_of("duplicates", study).recordings == ["1/1/1", "2/1/2"]


def test_all_flat_recordings_are_not_called_copies():
    study = two_subjects(lambda seed: replace(recording(seed), signal=0 * recording(seed).signal))
    assert finding_of("duplicates", study).values["skipped"]


def test_real_eeg_is_recognised_after_rounding_and_not_confused_with_other_runs(real_data):
    study = {f"{s}/1/{r}": read_edf(real_data / f"eegmmidb/S00{s}/S00{s}R0{r}.edf") for s in (1, 2) for r in (4, 8)}
    original = study["2/1/8"]
    study["3/1/1"] = cropped(replace(original, signal=(original.signal * 0.61).round()), 3001)
    finding = finding_of("duplicates", study, "protocol=cross_subject", events={"T1": "a", "T2": "b"})
    assert finding.recordings == ["2/1/8", "3/1/1"]


def test_a_recording_saved_as_edf_fif_and_csv_is_one_recording(cli, tmp_path):
    def save(rec, path):
        path.parent.mkdir(parents=True)
        if path.suffix == ".csv":
            table = pd.DataFrame(rec.signal.T.round(1), columns=rec.channels).assign(marker=0)
            for sample, name in rec.markers:
                table.loc[sample, "marker"] = int(name)
            return table.iloc[777:, ::-1].to_csv(path, index=False)
        raw = mne.io.RawArray(rec.signal * 1e-6, mne.create_info(list(rec.channels), SFREQ, "eeg"), verbose="error")
        samples, names = zip(*rec.markers, strict=True)
        raw.set_annotations(mne.Annotations(np.array(samples) / SFREQ, 0, names))
        return (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")

    for name, seed in {"s1/x.edf": 0, "s2/x_raw.fif": 0, "s3/x.csv": 0, "s4/x.edf": 1}.items():
        save(recording(seed, "12" * 12), tmp_path / "eeg" / name)
    data = ("data=files", "data.root=eeg", "data.events={1:a,2:b}", "data.sfreq=128")
    outcome = cli("audit", *data, "audit.checks=duplicates", "out=study")
    assert outcome.status == 0, outcome.err
    (finding,) = json.loads((tmp_path / "study/audit.json").read_text())["findings"]
    assert (finding["severity"], finding["recordings"]) == ("error", ["s1/x.edf", "s2/x_raw.fif", "s3/x.csv"])


def resampled(rec):
    markers = tuple(marker._replace(sample=round(marker.sample * 25 / 16)) for marker in rec.markers)
    return replace(
        rec, signal=signal.resample_poly(rec.signal, 25, 16, axis=1), sfreq=rec.sfreq * 25 / 16, markers=markers
    )


def filtered(rec, band=(8, 30), run=signal.sosfiltfilt):
    return replace(rec, signal=run(signal.butter(4, band, "bandpass", fs=rec.sfreq, output="sos"), rec.signal))


PROCESSED = {
    "resampled": resampled,
    "filtered": filtered,
    "filtered forwards": lambda rec: filtered(rec, (1, 20), signal.sosfilt),
    "average reference": lambda rec: replace(rec, signal=rec.signal - rec.signal.mean(axis=0)),
    "one channel as reference": lambda rec: replace(rec, signal=rec.signal - rec.signal[5]),
    "all at once": lambda rec: resampled(cropped(filtered(replace(rec, signal=rec.signal - rec.signal[2])), 3001)),
}


@pytest.mark.parametrize("process", PROCESSED.values(), ids=PROCESSED)
def test_a_copy_is_found_after_preprocessing(process):
    study = two_subjects()
    study["2/1/2"] = process(study["1/1/1"])
    finding = finding_of("duplicates", study, "preprocess.sfreq=128")
    assert (finding.severity, finding.recordings) == ("error", ["1/1/1", "2/1/2"])


@pytest.mark.parametrize("process", PROCESSED.values(), ids=PROCESSED)
def test_real_eeg_is_recognised_after_preprocessing(real_data, process):
    study = {f"{s}/1/{r}": read_edf(real_data / f"eegmmidb/S00{s}/S00{s}R0{r}.edf") for s in (1, 2) for r in (4, 8)}
    study["3/1/1"] = process(study["2/1/8"])
    settings = ("protocol=cross_subject", "preprocess.sfreq=128")
    assert finding_of("duplicates", study, *settings, events={"T1": "a", "T2": "b"}).recordings == ["2/1/8", "3/1/1"]


def test_runs_with_the_same_order_of_visual_stimuli_are_no_copies():
    study = two_subjects(lambda seed: recording(seed, "abcdefghijkl"))
    wave = 2 * np.pi * np.arange(4 * SFREQ) / SFREQ
    for rec in study.values():
        for index, label in enumerate("abcdefghijkl"):
            response = sum(np.sin(wave * (8 + index / 2) * harmonic) for harmonic in (1, 2, 3))
            rec.signal[:, spans(rec, label, 0, 4)[0]] += np.outer(np.arange(8), 5 * response)
    assert finding_of("duplicates", study, "protocol=cross_subject").severity == "ok"
