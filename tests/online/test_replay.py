import threading

import numpy as np
from online.loopback import PATIENCE, wait_until
from recordings import as_text, csv_rows, cues, noise, write

from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.recording import Marker, Recording
from mibci.online.lsl.inlet import Chunk, open_eeg
from mibci.online.replay import Replay, read_for_replay


def test_contact_quality_is_read_beside_the_electrodes_and_is_not_scaled(tmp_path):
    x = np.vstack([noise(n_chans=2), np.full(400, 4), np.full(400, 1)])
    rows = csv_rows(x, names=("EEG.O1", "EEG.O2", "CQ.O1", "O2_quality"))
    recording, contact = read_for_replay(write(tmp_path / "a.csv", as_text(rows)), ReadOptions(units=0.5), Limits())
    assert (recording.channels, contact.channels) == (("O1", "O2"), ("CQ.O1", "O2_quality"))
    np.testing.assert_allclose(np.vstack([2 * recording.signal, contact.signal]), x, atol=1e-4)


def test_an_accelerometer_is_published_and_needs_no_new_name(tmp_path, lsl, stream_name):
    x = np.vstack([noise(n_chans=2), np.linspace(0.9, 1.1, 400)])
    path = write(tmp_path / "a.csv", as_text(csv_rows(x, names=("ch1", "ch2", "Accel Channel 0"))))
    recording, sensors = read_for_replay(path, ReadOptions(units=0.5), Limits())
    np.testing.assert_allclose(sensors.signal, x[2:], atol=0.005)
    replay = Replay(recording, stream_name, sensors)
    layout = open_eeg(stream_name, ReadOptions(columns=("O1", "O2")), PATIENCE).layout
    assert (layout.labels, layout.electrodes) == (("O1", "O2", "Accel Channel 0"), [0, 1])
    replay.close(0, threading.Event())


def test_a_replay_is_never_early_and_shows_its_breaks_and_repeats(lsl, stream_name):
    recording = Recording(noise(200), 100, ("C3", "Cz", "EOG"), (Marker(-5, "early"),), eog=("EOG",), breaks=(120,))
    replay, stop, seen = Replay(recording, stream_name), threading.Event(), []

    def play():
        replay.wait_for_reader(PATIENCE, stop)
        seen.append(lsl.local_clock())
        replay.play(5, stop)
        replay.play(5, stop)

    inlet = open_eeg(stream_name, timeout=PATIENCE, stall=PATIENCE)
    assert [channel.type for channel in inlet.layout.channels] == ["EEG", "EEG", "AUX"]
    (player := threading.Thread(target=play)).start()
    wait_until(lambda: seen.extend(inlet.pull()) or sum(len(x.stamps) for x in seen if isinstance(x, Chunk)) == 400)
    player.join()
    began, count, breaks = seen[0], 0, []
    for item in seen[1:]:
        if isinstance(item, Chunk):
            count += len(item.stamps)
            assert item.arrival - began >= (count - 1) / 100 / 5
        else:
            breaks.append(count)
    assert breaks == [120, 200, 320]


def test_a_bundle_says_how_to_read_a_file_like_its_own(cli, lsl, tmp_path):
    rows = [row[1:] for row in csv_rows(noise(8000) / 1000, cues(8000))]
    path = write(tmp_path / "own" / "a.csv", as_text(rows))
    reading = ("data.sfreq=100", "data.units=mV", "data.events={1:a,2:b}", "data.tmin=0", "data.tmax=2")
    assert cli("export", "data=files", f"data.root={path}", *reading, "workers=1", "bundle=b.mibci").status == 0
    assert "Set data.sfreq" in cli("replay", path).err
    outcome = cli("replay", path, "--bundle", "b.mibci", "--speed", "inf", "--wait", 0)
    assert outcome.status == 0
    assert "data.units=1000" in outcome.err
    assert "Sent 80.0 s." in outcome.err


def test_bad_input_to_replay_is_explained(cli, lsl):
    for words, said in ((["a.edf"], "does not exist"), (["a.edf", "--speed", 0], "--speed must be above 0")):
        outcome = cli("replay", *words)
        assert outcome.status == 2
        assert said in outcome.err
