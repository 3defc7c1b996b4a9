from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from bundled import EVENTS, SMALL, probabilities, read_table, write_fif
from studies import job, stored

from mibci.data.recording import Marker, Recording
from mibci.experiment.fitting import Fitter
from mibci.experiment.sweep import open_dataset
from mibci.models import NetworkDecoder
from mibci.realtime.policy import Policy

SFREQ, CHANNELS = 100, {"left_hand": 0, "right_hand": 1}
ONLINE = ("protocol=pseudo_online", "workers=1", "out=study")
FILES = ("data=files", "data.root=data", "data.tmin=1", "data.tmax=2", "model=handcrafted")
WITH_REST = "data.events={1:left_hand,2:right_hand,4:rest}"


def planted(asked, done=None, stray=()):
    """A cue every 6 s. For 2.5 s from it, or from a stray time, a class is a loud tone on its own channel."""
    signal = np.random.default_rng(len(asked)).standard_normal((2, 6 * SFREQ * (len(asked) + 1)))
    cues = [6 * number + 3 for number in range(len(asked))]
    for time, name in (*zip(cues, done or asked, strict=True), *stray):
        if name in CHANNELS:
            signal[CHANNELS[name], time * SFREQ :][:250] += 30 * np.sin(2 * np.pi * 10 * np.arange(250) / SFREQ)
    return Recording(signal, SFREQ, ("C3", "C4"), tuple(Marker(SFREQ * t, n) for t, n in zip(cues, asked, strict=True)))


LEFT, RIGHT, REST = "left_hand", "right_hand", "rest"
TRAINING = planted([LEFT, RIGHT, REST] * 6)
# Two hits, one wrong, one miss, and two bursts that nobody asked for.
TEST = planted([LEFT, RIGHT, LEFT, RIGHT, REST, REST], [LEFT, RIGHT, RIGHT, REST, LEFT, REST], [(39, RIGHT)])


@pytest.fixture
def files(tmp_path):
    write_fif(tmp_path / "data/run1_raw.fif", TRAINING)
    return write_fif(tmp_path / "data/run2_raw.fif", TEST)


def run(cli, *settings):
    done = cli("run", *ONLINE, *settings)
    assert done.status == 0, done.err
    return done


def test_planted_hits_misses_and_false_commands_are_counted_and_reported(cli, files):
    policy = ("protocol.train_fraction=0.75", "protocol.refractory=2", "protocol.step=1", "protocol.agree=2")
    done = run(cli, *FILES, WITH_REST, *policy)
    commands = stored("study", "commands")
    assert commands[["time", "status"]].values.tolist() == [
        [5, "hit"], [11, "hit"], [17, "wrong"], [24, "miss"], [29, "false"], [41, "false"]
    ]  # fmt: skip
    assert commands[["opens", "closes"]].dropna().values.tolist() == [[4, 6], [10, 12], [16, 18], [22, 24]]
    (row,) = stored("study", "pseudo_online").to_dict("records")
    assert (row["seconds"], row["rest_seconds"], row["n_trials"], row["n_classes"]) == (42, 34, 4, 2)
    assert (row["hit_rate"], row["miss_rate"], row["delay"]) == (0.5, 0.25, 2)
    assert row["false_per_minute"] == pytest.approx(2 / (34 / 60))
    assert "3.53" in done.out

    assert cli("report", "study").status == 0
    page, summary = Path("study/report.html").read_text(), pd.read_csv("study/pseudo_online.csv")
    assert all(text in page for text in ("False commands per minute", "3.53", "Delay (s)", "causal Butterworth"))
    assert summary[["miss_rate", "itr"]].values.tolist() == [pytest.approx([0.25, row["itr"]])]
    assert len(list(Path("study/figures").glob("*pseudo-online*"))) == 2


def test_its_commands_are_those_of_the_exported_model_under_the_live_policy(cli, files):
    run(cli, *FILES, EVENTS, "protocol.split=run")
    cli("export", *FILES, EVENTS, "data.root=data/run1_raw.fif", "preprocess.causal=true", "bundle=m")
    cli("predict", "m", files, "--step", "0.5", "--out", "windows.csv")
    table, commander = read_table("windows.csv"), Policy(threshold=0.6, agree=3).start([LEFT, RIGHT])
    said = [
        [time, commander.update(p, time).command]
        for time, p in zip(table["onset"] + 1, probabilities(table), strict=True)
    ]
    commands = stored("study", "commands").query("fold == 1 and status != 'miss'")
    assert commands[["time", "y_pred"]].values.tolist() == [pair for pair in said if pair[1]]
    assert len(commands) > 10


def test_its_defaults_are_the_live_loops():
    from mibci.protocols import PseudoOnline
    from mibci.realtime import policy as live_policy

    protocol = job("protocol=pseudo_online").make_protocol()
    assert protocol == PseudoOnline(step=live_policy.STEP, agree=live_policy.AGREE, refractory=live_policy.REFRACTORY)
    assert protocol == PseudoOnline()


def test_no_window_holds_a_training_sample_and_a_rejected_trial_still_counts(cli, tmp_path):
    recording = planted([LEFT, RIGHT] * 8)
    recording.signal[:, 88 * SFREQ + 50] = 5000
    write_fif(tmp_path / "data/one_raw.fif", recording)
    run(cli, *FILES, EVENTS, "protocol.agree=1", "protocol.threshold=0", "data.reject=500")
    # Of the 15 trials that are kept, 7 are trained on. The last of those ends at 41 s.
    assert stored("study", "commands")["time"].min() == 42
    assert (stored("study")["n_test"].item(), stored("study", "pseudo_online")["n_trials"].item()) == (8, 9)


def test_a_users_own_network_can_be_streamed():
    network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(4 * 384, 2))
    asked = job(*SMALL, *ONLINE, "model=cnn", "trainer.max_epochs=1", "protocol.threshold=0")
    asked = replace(asked, objects={"model": lambda **_: NetworkDecoder(network)})
    dataset = open_dataset(asked, quiet=True)
    record = Fitter(asked, dataset).record(asked.make_protocol().folds(dataset.table, dataset.classes)[0], "")
    assert (record.reason, len(record.streamed["commands"]) >= 8) == ("", True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("protocol.step=0", "protocol.step must be above 0"),
        ("protocol.threshold=60", "protocol.threshold must be from 0 to 1"),
        ("protocol.agree=0", "protocol.agree must be"),
        ("protocol.tolerance=-1", "protocol.tolerance must be at least 0"),
        ("protocol.idle=left", "protocol.idle=left is not known"),
        ("protocol.idle=[left_hand,right_hand]", "Every class is idle"),
        ("protocol.split=trial", "protocol.split=trial is not known"),
        ("protocol.split=session", "protocol.split=session needs two sessions"),
        ("protocol.split=subject", "Use protocol.split=time"),
        ("protocol.mode=engaged protocol.threshold=0.7", "no threshold"),
    ],
)
def test_a_mistake_is_found_before_anything_is_fitted(settings, message, cli):
    done = cli("run", *SMALL, *ONLINE, *settings.split())
    assert (done.status, message in done.err, Path("study").exists()) == (2, True, False), done.err


def test_ready_cut_trials_are_refused(cli):
    np.savez("cut.npz", X=np.random.default_rng(0).normal(0, 10, (12, 2, 200)), y=np.arange(12) % 2, sfreq=100)
    done = cli("run", *ONLINE, "data=files", "data.root=cut.npz", "data.axes=[trials,channels,times]")
    assert (done.status, "needs continuous recordings" in done.err) == (2, True), done.err


def test_resampling_that_looks_ahead_is_pointed_out_even_without_a_filter(cli):
    recipe = ("preprocess.causal=false", "preprocess.band=null")
    assert "sees later samples" in run(cli, *SMALL, *recipe, "preprocess.sfreq=64").err
    assert "sees later samples" not in run(cli, *SMALL, *recipe).err
