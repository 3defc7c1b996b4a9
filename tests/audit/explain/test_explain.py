"""Simulated recordings with one planted source, whose time, band and place ``mibci explain`` must find."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recordings import SFREQ, export, make_raw

from mibci.audit.explain.explainer import Explainer
from mibci.audit.explain.signal_parts import bands, region_of, windows
from mibci.models.classical import CSP

CHANNELS = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "T7", "T8", "P3", "P4", "O1", "O2")
OWN = ("data=files", "data.root=eeg", "data.events={1:left,2:right}", "data.tmin=0", "data.tmax=3", "workers=1")
OWN += ("protocol.n_folds=2", "out=study")
CHANCE_LIMIT = 0.65  # Of 160 trials: 3.8 binomial standard deviations above one half.


def plant(channel="C3", hertz=24, seconds=(1, 2), microvolts=20, first_cue=2):
    """White noise, and a sine of any phase in each trial of the class left."""
    for subject in (1, 2):
        rng = np.random.default_rng(subject)
        cues, labels = SFREQ * (first_cue + 5 * np.arange(80)), rng.permutation(np.arange(80) % 2)
        signal = rng.normal(0, 10, (len(CHANNELS), cues[-1] + 5 * SFREQ))
        samples = np.arange(round(seconds[0] * SFREQ), round(seconds[1] * SFREQ))
        for cue in cues[labels == 0]:
            wave = np.sin(2 * np.pi * (hertz * samples / SFREQ + rng.random()))
            signal[CHANNELS.index(channel), cue + samples] += microvolts * wave * np.hanning(len(wave)) ** 0.5
        markers = {cue: str(label + 1) for cue, label in zip(cues, labels, strict=True)}
        export(make_raw(signal, markers, CHANNELS), Path(f"eeg/{subject}/run_raw.fif"))


def explain(cli, *arguments):
    outcome = cli("explain", *arguments)
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split()), pd.read_csv("study/explain_details.csv").set_index("part")


def sources(table):
    return set(table.index[table["score"] > CHANCE_LIMIT])


def test_a_strong_source_is_found_in_its_own_parts_and_leaks_into_no_other(cli):
    plant(microvolts=300)
    said, table = explain(cli, *OWN, "preprocess.reference=average", "align=euclidean")
    planted = {"1 to 2 s", "high beta", "central"}
    # So strong a burst has real power in the other bands.
    assert sources(table) - {"low beta", "alpha/mu"} == {*planted, "central mu and beta"}
    assert {"1 to 2 s", "central"} <= set(table.index[table["removed"] < CHANCE_LIMIT])
    assert "1 to 2 s (" in said
    assert "the central channels (" in said


def test_the_table_has_the_promised_columns_and_the_report_draws_it(cli):
    plant("O2", hertz=10, seconds=(0, 1))
    assert cli("run", *OWN).status == 0
    said, details = explain(cli, "study")
    table = pd.read_csv("study/explain.csv")
    assert ",".join(table) == "dataset,model,protocol,by,part,low,high,score,score_low,score_high"
    found = table[table["score"] > CHANCE_LIMIT].fillna(-9)
    assert found[["by", "low", "high"]].to_numpy().tolist() == [["time", 0, 1], ["band", 8, 13], ["region", -9, -9]]
    assert found["part"].iloc[-1] == "occipital"
    assert set(details.index[details["removed"] < CHANCE_LIMIT]) == set(found["part"])
    assert (table["score_low"] <= table["score"]).all()
    assert (table["score"] <= table["score_high"]).all()
    assert "which is not clearly above chance" in said  # Of the sustained activity.
    assert cli("report", "study").status == 0
    assert "the occipital channels" in Path("study/report.html").read_text()
    assert len([*Path("study/figures").glob("*-explain-*"), *Path("study/figures").glob("*-erd.svg")]) == 2


def test_noise_has_no_source(cli):
    plant(microvolts=0, first_cue=0)  # The first trial has no signal before its cue.
    said, table = explain(cli, *OWN)
    assert "no source is named" in said
    assert table.loc["−1 to 0 s", "control"]
    assert not sources(table)


def test_a_class_signal_before_the_cue_is_found_there_alone(cli):
    plant(seconds=(-1, 0), microvolts=300)
    assert sources(explain(cli, *OWN)[1].query("by == 'time'")) == {"−1 to 0 s"}


def test_a_part_alone_scores_as_a_run_on_that_part_does(cli):
    plant(microvolts=5)
    table = explain(cli, *OWN)[1]
    runs = {
        "1 to 2 s": ("data.tmin=1", "data.tmax=2", "preprocess.per_trial=true"),
        "central": ("preprocess.channels=[C3,C4]",),
    }
    for part, settings in runs.items():
        assert cli("run", *OWN, *settings, f"out={part}").status == 0
        predictions = pd.read_csv(next(Path(part).glob("runs/*/predictions.csv")))
        assert table.loc[part, "score"] == pytest.approx((predictions.y_true == predictions.y_pred).mean(), abs=1e-4)


def test_a_filter_bank_cannot_bring_back_another_band_and_named_channels_may_be_missing(cli):
    plant(hertz=10)
    table = explain(cli, *OWN, "model=bandpower", "model.centres=[C3,C4]")[1]
    assert sources(table) == {"1 to 2 s", "alpha/mu", "central", "central mu and beta"}


def test_an_ensemble_does_without_the_members_that_are_left_with_nothing(cli):
    plant()
    members = "[{model:csp_lda,preprocess:{channels:[O1,O2],span:[0,1]}},{model:csp_lda,preprocess:{band:[20,30]}}]"
    table = explain(cli, *OWN, "model=ensemble", f"model.members={members}")[1]
    assert sources(table) == {"1 to 2 s", "high beta", "central", "central mu and beta"}


def test_each_fold_keeps_the_input_that_tuning_chose(cli):
    plant()
    search = ("tune=optuna", "tune.band=[[8,12],[20,30]]", "model.search=null", "tune.n_trials=4", "tune.n_folds=2")
    assert cli("run", *OWN, "preprocess.band=[8,12]", *search).status == 0
    table = explain(cli, "study", "--folds", "2")[1]
    assert table.query("by == 'band'")[["low", "high"]].to_numpy().tolist() == [[20, 30]]
    assert table.loc["1 to 2 s", "score"] > 0.9


def test_the_cost_comes_first_and_only_what_is_missing_is_fitted(cli, monkeypatch):
    plant()
    assert cli("run", *OWN).status == 0
    fits, fit = [], CSP.fit
    monkeypatch.setattr(CSP, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    # Three windows, three bands and six regions, alone and removed; the window before the cue; the sustained part.
    assert "26 variants on 2 of 4 folds" in cli("explain", "study", "--folds", "2").err.splitlines()[0]
    assert len(fits) == 52
    first = explain(cli, "study")[1]
    assert len(fits) == 104
    next(Path("study").glob("runs/*/explain/*.json")).write_text("{")
    pd.testing.assert_frame_equal(explain(cli, "study")[1], first)
    assert len(fits) == 108


def test_a_costly_model_gets_fewer_folds(cli, monkeypatch):
    plant()
    monkeypatch.setattr(Explainer, "_fit_seconds", 60.0)
    assert "on 5 of 8 folds" in cli("explain", *OWN, "protocol.n_folds=4").err
    assert "on 6 of 8 folds" in cli("explain", "study", "--folds", "6").err
    assert "on 6 of 8 folds (--folds sets how many). All were already done." in cli("explain", "study").err


def test_a_model_that_cannot_be_refitted_is_said_and_the_rest_is_kept(cli, monkeypatch):
    plant()
    assert cli("run", *OWN).status == 0
    fit = CSP.fit
    monkeypatch.setattr(CSP, "fit", lambda self, x, y: fit(self, x, y) if x.shape[1] == 2 else 1 / 0)
    outcome = cli("explain", "study")
    assert outcome.status == 1
    assert "ZeroDivisionError" in outcome.out
    assert set(pd.read_csv("study/explain.csv")["by"]) == {"region"}


def test_a_rise_in_power_is_mapped_at_its_time_frequency_channel_and_class(cli):
    plant(hertz=20, seconds=(1, 2))
    explain(cli, *OWN, "--folds", "1")
    maps = json.loads(next(Path("study").glob("runs/*/erd.json")).read_text())
    left = np.array(maps["percent"]["left"])
    channel, frequency, time = np.unravel_index(left.argmax(), left.shape)
    assert (maps["channels"][channel], maps["frequencies"][frequency], maps["baseline"]) == ("C3", 20, [-1, 0])
    assert maps["times"][time] == pytest.approx(1.5, abs=0.15)
    assert abs(np.mean(maps["percent"]["right"])) < 5
    assert np.max(maps["percent"]["right"]) < left.max() / 20


def test_ssvep_lies_in_the_band_of_its_stimuli(cli):
    arguments = ("data=simulated_ssvep", "data.n_subjects=2", "model=cca", "protocol=cross_subject", "workers=1")
    table = explain(cli, *arguments, "data.n_sessions=1", "model.sweep=false", "out=study")[1].query("by == 'band'")
    assert table.loc["gamma", "removed"] > table.loc["gamma", "score"] + 0.1
    assert table["score"].max() > table["chance"].iloc[0] + 0.2


def test_a_group_difference_in_the_p300_is_found_at_its_latency(cli):
    arguments = ("data=simulated_erp", "data.effect=0.9", "model=erp_lda", "protocol=cross_subject", "workers=1")
    said, table = explain(
        cli, *arguments, "protocol.n_folds=3", "data.n_trials=4", "data.n_controls=9", "data.n_patients=9", "out=study"
    )
    assert table.query("by == 'time'")["score"].idxmax() == "0.2 to 0.4 s"
    assert "The recordings hold no signal from −0.2 to 0 s." in said


def test_bad_arguments_are_refused(cli):
    assert "--folds must be a whole number" in cli("explain", "study", "--folds", "0").err
    assert "study is not a folder" in cli("explain", "study").err


def test_windows_start_at_the_cue_and_bands_stay_inside_the_models():
    assert [(part.low, part.high, part.control) for part in windows((0.5, 3.5))] == [
        (-1, 0, True),
        (0, 0.5, True),
        (0.5, 1, False),
        (1, 2, False),
        (2, 3, False),
        (3, 3.5, False),
    ]
    assert [part.low for part in windows((-0.05, 0.8))] == [-0.05, 0, 0.2, 0.4, 0.6]
    assert [(part.low, part.high) for part in bands((7, 30))] == [(7, 13), (13, 20), (20, 30)]


def test_regions_follow_the_names_of_the_electrodes():
    expected = {
        "eyes": "Fp1 Fpz AF7 F8 VEOG",
        "frontal": "AF3 Fz F5",
        "central": "FC5 Cz CP6",
        "temporal": "FT7 T3 TP10",
        "parietal": "Pz P7",
        "occipital": "PO7 Oz Iz",
        None: "ch1",
    }
    assert all(region_of(name) == region for region, names in expected.items() for name in names.split())
