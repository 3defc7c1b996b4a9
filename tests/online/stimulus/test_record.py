"""mibci record, through real LSL, a pseudo-terminal and a browser."""

import io
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyxdf
from online.loopback import PATIENCE, plain_outlet, wait_until
from online.stimulus.rig import ANY_LIGHT, Watched, be_patient, in_background, shows, start, steady_display

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError
from mibci.online.stimulus.simulated_leds import on_terminal

pytest.importorskip("serial")
QUICK = ["--pause", 0, "--cue", 0.05, "--rest", 0.1, "--stall", PATIENCE, "--seed", 0]
NOTES = 'dark room, "Ζωή" <tired> & 2\nlines'


@pytest.fixture
def headset(lsl, stream_name):
    """A stream of noise at 128 Hz, with a channel of contact quality."""
    outlet, ended = plain_outlet(stream_name, ["AF3", "O1", "O2", "CQ_O1"], 128), threading.Event()

    def send():
        began, sent, rng = lsl.local_clock(), 0, np.random.default_rng(0)
        while not ended.wait(0.02):
            if len(due := np.arange(sent, int((lsl.local_clock() - began) * 128))):
                values = np.column_stack([rng.normal(0, 5, (len(due), 3)), np.full(len(due), 4)])
                outlet.push_chunk(values.tolist(), (began + due / 128).tolist())
                sent += len(due)

    (thread := threading.Thread(target=send)).start()
    yield ["--stream", stream_name]
    ended.set()
    thread.join()


def test_a_session_on_leds_is_saved_whole_and_the_printed_command_scores_it(cli, headset, monkeypatch):
    be_patient(monkeypatch)
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    device, out = Watched(), Path("Ζωή's [day] 1/a b.xdf")
    with on_terminal(device) as port:
        leds = ["--serial", port, "--no-page", "--duty", "0.5,0.5,0.75,0.75"]
        done = cli("record", *headset, *QUICK, *leds, "--blocks", 3, "--trial", 0.2, "--out", out, "--notes", NOTES)
    assert done.status == 0, done.err
    assert done.err.index("seizures") < done.err.index("Trial 1 of 18")
    assert (device.flickering, device.red, device.timing[1], device.timing[4]) == (
        False,
        0,
        (166667, 83334),
        (111111, 83333),
    )

    kept = json.loads(out.with_suffix(".json").read_text("utf-8"))
    assert (kept["notes"], kept["complete"], len(kept["trials"])) == (NOTES, True, 18)
    assert kept["stimulus"]["realised"]["left"] == {"hz": 1e6 / 111111, "duty": 83333 / 111111}
    (eeg, _), _ = pyxdf.load_xdf(out, dejitter_timestamps=False)
    assert json.loads(eeg["info"]["desc"][0]["mibci"][0]["session"][0])["stimulus"] == kept["stimulus"]
    assert set(eeg["time_series"][:, 3]) == {4}
    recording = read_file(out, ReadOptions())
    assert recording.channels == ("AF3", "O1", "O2")
    assert [marker.name for marker in recording.markers] == [trial["command"] for trial in kept["trials"]]
    marked = eeg["time_stamps"][[marker.sample for marker in recording.markers]]
    np.testing.assert_allclose(marked, [trial["cue"] + 0.05 for trial in kept["trials"]], rtol=0, atol=1 / 128)

    run, export = (shlex.split(line)[1:] for line in done.out.splitlines() if line.startswith("mibci "))
    assert {"data.frequencies={up:6,right:7,down:8,left:9}", "preprocess.channels=[O1,O2]"} <= set(run)
    assert cli(*run, "out=study", "workers=1").status == 0
    assert len(pd.read_csv(next(Path("study").glob("runs/*/predictions.csv")))) == 18
    assert cli(*export).status == 0
    assert out.with_suffix(".mibci").is_file()


def test_a_session_in_the_browser_keeps_the_frequencies_that_were_shown(page, headset, capsys, tmp_path, monkeypatch):
    be_patient(monkeypatch)
    out = tmp_path / "a.xdf"
    address, status = in_background(
        monkeypatch, "record", *headset, *QUICK, "--blocks", 3, "--trial", 0.1, "--out", out, "--min-contact", "good"
    )
    steady_display(page)
    page.goto(address)
    page.wait_for_selector("#gate")
    assert not out.exists()
    page.click("#start")
    page.wait_for_selector("#headline:has-text('Finished')")
    assert status.result(PATIENCE) == 0
    assert page.locator(".light.on").count() == 0
    printed = capsys.readouterr()
    assert address in printed.err
    assert "data.frequencies={up:6,right:6.667,down:7.5,left:8.571}" in printed.out
    kept = json.loads(out.with_suffix(".json").read_text())
    assert kept["stimulus"]["realised"]["right"] == pytest.approx({"hz": 60 / 9, "duty": 7 / 9})
    assert (kept["vetoes"]["min_contact"], kept["vetoed_trials"]) == ("good", [])
    assert len(read_file(out, ReadOptions()).markers) == 18


@pytest.mark.parametrize(
    ("ending", "code", "words"),
    [(KeyboardInterrupt(), 130, "before the session began"), (InputError("No LSL stream.\nStart one."), 2, "No LSL")],
)
def test_the_page_says_that_it_waits_for_eeg_and_why_it_ended(page, lsl, tmp_path, monkeypatch, ending, code, words):
    def search(*_):
        given_up.wait(PATIENCE)
        raise ending

    be_patient(monkeypatch)
    given_up = threading.Event()
    monkeypatch.setattr("mibci.online.lsl.inlet.open_eeg", search)
    address, status = in_background(monkeypatch, "record", "--out", tmp_path / "a.xdf")
    steady_display(page)
    page.goto(address)
    start(page)
    shows(page, "#headline", "Waiting for EEG")
    assert not page.evaluate(ANY_LIGHT)
    given_up.set()
    shows(page, "#detail", words)
    assert (page.inner_text("#headline"), status.result(PATIENCE)) == ("Stopped", code)


@pytest.mark.parametrize(("blow", "status"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)])
def test_any_exit_leaves_the_leds_dark_and_the_finished_trials_readable(headset, tmp_path, monkeypatch, blow, status):
    be_patient(monkeypatch)
    device, out, pipe = Watched(), tmp_path / "a.xdf", subprocess.PIPE
    with on_terminal(device) as port:
        words = ["-m", "mibci", "record", *headset, *QUICK, "--serial", port, "--no-page", "--trial", 0.2, "--out", out]
        with subprocess.Popen(
            [sys.executable, *map(str, words)], stdin=pipe, stdout=pipe, stderr=pipe, text=True
        ) as child:
            print("yes", file=child.stdin, flush=True)
            assert any("Trial 4 of 120" in line for line in child.stderr)
            wait_until(lambda: device.flickering)
            os.kill(child.pid, getattr(signal, blow))
            assert child.wait(PATIENCE) == status
        if blow == "SIGKILL":
            monkeypatch.setattr("mibci.online.stimulus.simulated_leds.WATCHDOG_US", 100_000)
        wait_until(lambda: not device.flickering)
    assert len(read_file(out, ReadOptions()).markers) >= 2
    assert json.loads(out.with_suffix(".json").read_text())["complete"] is False


@pytest.mark.parametrize("answer", ["", "no\n"])
def test_nothing_flickers_without_consent(cli, lsl, monkeypatch, answer):
    be_patient(monkeypatch)
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    device = Watched()
    with on_terminal(device) as port:
        done = cli("record", "--serial", port, "--no-page", "--out", "a.xdf")
    assert (done.status, "not accepted" in done.err, "START" in device.lines) == (2, True, False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--frequencies high", "6,7,8,9, low or mid"),
        ("--duty 0,5", "--duty has 2 values"),
        ("--stimulus led", "needs the controller's port"),
        ("--stimulus browser --serial simulated", "--serial is for LEDs"),
        ("--no-page", "nothing to flicker"),
        ("--serial simulated --no-page --ignore-focus", "--no-page has none"),
        ("--min-contact fine", "Give fair, good or a number"),
        ("--min-contact nan", "Give fair, good or a number"),
        ("--max-motion 0", "--max-motion must be above 0"),
        ("--contact-channels O1", "needs a threshold"),
        ("--motion-channels X", "needs a threshold"),
        ("--blocks 0", "--blocks must be"),
        ("--trial nan", "--trial must be"),
        ("--out a.csv", "does not end in .xdf"),
        ("--out old.xdf", "never replaced"),
        ("--out other.xdf", "other.json exists"),
        ("--serial simulated --stream absent --timeout 0.1", "No LSL stream named absent"),
    ],
)
def test_bad_input_is_refused_and_replaces_nothing(cli, lsl, tmp_path, words, message):
    for name in ("old.xdf", "other.json"):
        (tmp_path / name).write_text("mine")
    done = cli("record", *words.split())
    assert (done.status, message in done.err) == (2, True), done.err
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine", "mine"]


def test_a_flicker_that_the_stream_cannot_hold_is_refused(cli, headset):
    done = cli("record", *headset, "--frequencies", "10,20,30,70")
    assert (done.status, "below 64 Hz" in done.err) == (2, True)
