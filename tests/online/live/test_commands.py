"""mibci replay and mibci online, over real LSL on loopback."""

import csv
import errno
import json
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from online.loopback import PATIENCE, command, plain_outlet, wait_until

from mibci.bundle import load_bundle
from mibci.cli.main import main
from mibci.data.readers.files import read_file
from mibci.online.lsl.recorder import Recorder

# However loaded the machine is, nothing counts as late.
UNHURRIED = ("--max-lag", "inf", "--stall", PATIENCE, "--timeout", PATIENCE)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "simulated.mibci"
    assert main(["export", "data.subjects=1", "preprocess.channels=[C3,Cz,C4]", "workers=1", f"bundle={path}"]) == 0
    return path


def decisions(lines):
    return [message for line in lines if (message := json.loads(line))["event"] == "decision"]


def noise(n_times):
    return np.random.default_rng(0).normal(0, 10, (n_times, 3)).astype(np.float32)


def assert_as_predicted(cli, live, bundle, recording):
    assert cli("predict", bundle, recording, "--step", 0.5, "--out", "file.csv").status == 0
    rows = list(csv.DictReader(Path("file.csv").read_text().splitlines()))
    assert [message["onset"] for message in live] == pytest.approx([float(row["onset"]) for row in rows])
    for name in live[0]["probabilities"]:
        expected = [float(row[f"p_{name}"]) for row in rows]
        assert [message["probabilities"][name] for message in live] == pytest.approx(expected, abs=1e-5)
    return rows


def test_a_real_recording_through_lsl_gives_the_decisions_of_its_file(cli, real_data, stream_name):
    root = real_data / "eegmmidb"
    path, training = next(root.rglob("S001R12.edf")), ("data=physionet", f"data.root={root}", "data.subjects=[1]")
    assert cli("export", *training, "preprocess.causal=true", "workers=1", "bundle=b.mibci").status == 0
    with command("replay", path, "--name", stream_name, "--speed", 60, "--wait", "--linger", PATIENCE) as replay:
        options = ("--stream", stream_name, "--duration", 125, "--threshold", 0, "--record", "live.xdf")
        outcome = cli("online", "b.mibci", *options, *UNHURRIED)
        assert (outcome.status, replay.wait(PATIENCE)) == (0, 0)
    assert "Warning" not in outcome.err
    live = decisions(outcome.out.splitlines())
    assert len(live) == 245
    labels = [row["y_pred"] for row in assert_as_predicted(cli, live, "b.mibci", path)]
    assert [message["label"] for message in live] == labels
    row = 0
    for message, label, before in zip(live, labels, [None, *labels], strict=False):
        row = row + 1 if label == before else 1
        assert message["command"] == (None if row % 3 else label)
    original, kept = read_file(path), read_file("live.xdf")
    np.testing.assert_array_equal(kept.signal, original.signal)
    assert (kept.channels, kept.markers, kept.breaks) == (original.channels, original.markers, ())


def test_a_strangers_stream_in_volts_and_irregular_chunks_is_decoded_and_published(cli, lsl, bundle, stream_name):
    x, heard = noise(5000), {"decisions": [], "commands": []}
    outlet = plain_outlet(stream_name, ["c4", "EEG CZ-REF", "C3.", "Battery"], 500, "volts", "double64")
    sent = np.column_stack([x[:, ::-1].astype(float) * 1e-6, np.full(len(x), np.nan)])
    options = ("--stream", stream_name, "--name", stream_name, "--agree", 1, "--threshold", 0)
    with command("online", bundle, *options, *UNHURRIED) as online:
        inlets = [lsl.StreamInlet(lsl.resolve_byprop("name", f"{stream_name}-{n}", 1, PATIENCE)[0]) for n in heard]
        for inlet in inlets:
            inlet.open_stream(PATIENCE)
        wait_until(outlet.have_consumers)
        began = lsl.local_clock()
        for rows in np.split(np.arange(len(x)), np.unique(np.random.default_rng(0).integers(1, len(x), 80))):
            outlet.push_chunk(sent[rows], began + rows[-1] / 500)
        count = round((10 - load_bundle(bundle).seconds) / 0.5) + 1
        for inlet, texts in zip(inlets, heard.values(), strict=True):
            texts += [inlet.pull_sample(PATIENCE)[0][0] for _ in range(count)]
        online.send_signal(signal.SIGINT)
        out, err = online.communicate(timeout=PATIENCE)
    assert online.returncode == 0
    assert "Traceback" not in err
    assert "not made with causal preprocessing" in err
    assert out.splitlines() == heard["decisions"]
    np.savetxt("same.csv", np.c_[np.arange(len(x)) / 500, x], delimiter=",", header="time,C3,Cz,C4", comments="")
    rows = assert_as_predicted(cli, decisions(heard["decisions"]), bundle, "same.csv")
    assert heard["commands"] == [row["y_pred"] for row in rows]


@pytest.mark.parametrize(("ending", "status"), [("SIGTERM", 0), ("SIGKILL", -9)])
def test_a_recording_survives_the_end_of_its_process(lsl, bundle, stream_name, tmp_path, ending, status):
    outlet, x, path = plain_outlet(stream_name, ["C3", "Cz", "C4"], 250), noise(1000), tmp_path / "kept.xdf"
    markers = plain_outlet(f"{stream_name}-cues", 1, 0, form="int32", kind="Markers")
    with command("online", bundle, "--stream", stream_name, "--record", path, *UNHURRIED) as online:
        wait_until(lambda: outlet.have_consumers() and markers.have_consumers())
        began = lsl.local_clock()
        outlet.push_chunk(x, (began + np.arange(1000) / 250).tolist())
        markers.push_sample([769], began + 2)
        wait_until(lambda: x[-1].astype(float).tobytes() in (held := path.read_bytes()) and b"\x03\0\0\x00769" in held)
        online.send_signal(getattr(signal, ending))
        assert online.wait(PATIENCE) == status
    kept = read_file(path)
    np.testing.assert_array_equal(kept.signal, x.T)
    assert [(pytest.approx(500, abs=25), "769")] == list(kept.markers)


def test_a_full_disk_ends_the_recording_but_not_the_decoding(cli, bundle, stream_name, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def send():
        wait_until(outlet.have_consumers)
        outlet.push_chunk(noise(5000))

    monkeypatch.setattr(Recorder, "samples", fail)
    outlet = plain_outlet(stream_name, ["C3", "Cz", "C4"], 250)
    threading.Thread(target=send).start()
    outcome = cli("online", bundle, "--stream", stream_name, "--record", "a.xdf", "--duration", 20, *UNHURRIED)
    assert outcome.status == 1
    assert "No space left on device" in outcome.err
    assert decisions(outcome.out.splitlines())[-1]["time"] == 20


def test_a_run_that_skipped_its_windows_says_how_to_keep_them(cli, bundle, stream_name):
    outlet = plain_outlet(stream_name, ["C3", "Cz", "C4"], 250)
    threading.Thread(target=lambda: wait_until(outlet.have_consumers) and outlet.push_chunk(noise(1000))).start()
    outcome = cli("online", bundle, "--stream", stream_name, "--duration", 4, *UNHURRIED, "--max-lag", 1e-9)
    assert (outcome.status, decisions(outcome.out.splitlines())) == (0, [])
    assert "add --max-lag inf" in outcome.err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--record", "taken.xdf"], "never replaced"),
        (["--record", "a.edf"], "does not end in .xdf"),
        (["--record", "taken.xdf/a.xdf"], "a.xdf cannot be written: it lies under a file"),
        (["--name", ""], "cannot be empty"),
        (["--threshold", 2], "--threshold must be from 0 to 1"),
        (["--step", "nan"], "--step must be a number"),
        (["--units", "furlongs"], "--units=furlongs is not known"),
        (["--idle", "left"], "Did you mean left_hand"),
        (["--mode", "engaged", "--threshold", 0.5], "no threshold"),
        (["--record", "new.xdf"], "no channel C3, Cz, C4, which the model needs. It has ch1, ch2, ch3.\nName all its"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(cli, bundle, stream_name, words, said):
    outlet = plain_outlet(stream_name, 3, 250)
    Path("taken.xdf").write_text("precious")
    outcome = cli("online", bundle, "--stream", stream_name, *words, *UNHURRIED)
    assert (outcome.status, outcome.out, outlet.have_consumers()) == (2, "", False)
    assert said in outcome.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("taken.xdf", "precious")]
