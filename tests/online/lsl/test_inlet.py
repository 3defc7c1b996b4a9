"""Real LSL on loopback, with senders that know nothing of mibci."""

import numpy as np
import pytest
from online.loopback import PATIENCE, plain_outlet, wait_until

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError
from mibci.online.lsl.inlet import Chunk, MarkerInlets, Notice, open_eeg
from mibci.online.lsl.recorder import Recorder


def subscribe(inlet, outlet, seen):
    wait_until(lambda: seen.extend(inlet.pull(0.01)) or outlet.have_consumers())


def read_until(inlet, seen, n_samples=0, status=None):
    def enough():
        seen.extend(inlet.pull(0.01))
        count = sum(len(item.stamps) for item in seen if isinstance(item, Chunk))
        return count >= n_samples and (status is None or status in statuses(seen))

    wait_until(enough)
    return np.hstack([item.values for item in seen if isinstance(item, Chunk)])


def statuses(seen):
    return [item.status for item in seen if isinstance(item, Notice)]


def test_a_strangers_stream_is_recorded_in_microvolts_with_its_gap_and_markers(lsl, stream_name, tmp_path):
    outlet, seen = plain_outlet(stream_name, ["EEG c3-REF", "Cz..", "AccX"], 100, "mV", "int16"), []
    inlet = open_eeg(stream_name, timeout=PATIENCE, stall=PATIENCE)
    assert (inlet.layout.labels, inlet.layout.electrodes) == (("C3", "Cz", "AccX"), [0, 1])
    subscribe(inlet, outlet, seen)
    sent, began = np.random.default_rng(0).integers(-2, 3, (1000, 3)), lsl.local_clock()
    outlet.push_chunk(sent, (began + np.r_[:500, 503:1003] / 100).tolist())
    np.testing.assert_array_equal(read_until(inlet, seen, 1000), (sent * [1000, 1000, 1]).T)
    assert [item.message for item in seen if isinstance(item, Notice)] == [
        "Timestamps show 3 dropped samples (0.03 s)."
    ]

    chunks = [item for item in seen if isinstance(item, Chunk)]
    with Recorder(tmp_path / "a.xdf", inlet.layout, {"notes": "<α>\x00"}) as recorder:
        for chunk in chunks:
            recorder.samples(chunk.values, chunk.stamps)
        recorder.marker("αριστερά", np.hstack([chunk.stamps for chunk in chunks])[700])
        recording = read_file(recorder.path)  # Not yet closed, as after a kill.
    np.testing.assert_array_equal(recording.signal, 1000 * sent.T[:2])
    assert (recording.channels, recording.sfreq, recording.breaks) == (("C3", "Cz"), 100, (500,))
    assert recording.markers == ((700, "αριστερά"),)


def test_a_restarted_sender_is_matched_by_name_and_a_different_one_is_refused(stream_name):
    outlet, seen = plain_outlet(stream_name, ["C3", "C4"], 100), []
    inlet = open_eeg(stream_name, timeout=PATIENCE, stall=0.2)
    subscribe(inlet, outlet, seen)
    outlet.push_sample([3, 4])
    read_until(inlet, seen, 1)
    read_until(inlet, seen, 1, "stalled")
    del outlet
    read_until(inlet, seen, 1, "lost")
    wrong = plain_outlet(stream_name, ["C3", "Cz"], 100)
    read_until(inlet, seen, 1, "changed")
    assert "lacks C4" in seen[-1].message
    outlet = plain_outlet(stream_name, ["c4", "c3"], 100, "mV")
    subscribe(inlet, outlet, seen)
    outlet.push_sample([4, 3])
    assert read_until(inlet, seen, 2).tolist() == [[3, 3000], [4, 4000]]
    assert statuses(seen)[-3:] == ["lost", "changed", "resumed"]
    assert not wrong.have_consumers()


@pytest.mark.parametrize(
    ("kind", "sfreq", "rows", "expected"),
    [
        ("annotations", 0, [[0, -1], [0.5, 0]], ["r", "l"]),
        ("Markers", 100, [[0, 0], [3, 0], [3, 0], [0, 0], [3, 5]], ["3", "3", "r/5"]),
    ],
)
def test_markers_of_mne_lsl_and_of_a_steady_stream_are_read_live(lsl, stream_name, kind, sfreq, rows, expected):
    outlet, marks = plain_outlet(stream_name, ["l", "r"], sfreq, kind=kind), []
    inlets = MarkerInlets(lsl.resolve_byprop("name", stream_name, timeout=PATIENCE))
    wait_until(lambda: marks.extend(inlets.pull()) or outlet.have_consumers())
    outlet.push_chunk(rows, (lsl.local_clock() + np.arange(len(rows)) / 100).tolist())
    wait_until(lambda: marks.extend(inlets.pull()) or len(marks) >= len(expected))
    assert [mark.text for mark in marks] == expected


def test_what_a_stream_does_not_state_is_asked_for(stream_name):
    outlet = plain_outlet(stream_name, 2, 0)
    with pytest.raises(InputError, match=r"states no sampling rate.\n.*--sfreq"):
        open_eeg(stream_name, timeout=PATIENCE)
    layout = open_eeg(stream_name, ReadOptions(sfreq=128, columns=("O1", "O2")), PATIENCE).layout
    assert (layout.sfreq, layout.labels) == (128, ("O1", "O2"))
    assert "microvolts are assumed" in layout.notes[0]
    with pytest.raises(InputError, match="No LSL stream named absent"):
        open_eeg("absent", timeout=0)
    assert not outlet.have_consumers()
