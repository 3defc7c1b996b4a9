import numpy as np
import pytest

from mibci.data.readers.files import read_file
from mibci.data.readers.timing import fit_clock
from mibci.online.live import receiver
from mibci.online.lsl.inlet import Chunk, Notice
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.lsl.recorder import Recorder


class Script:
    """An inlet that gives these items at once, and a set of marker streams that is empty."""

    others = ()

    def __init__(self, items=()):
        self.items = items

    def pull(self, *_):
        items, self.items = self.items, ()
        return items

    def close(self):
        pass


@pytest.mark.parametrize(("status", "breaks"), [("gap", (1000,)), ("lost", (1000,)), ("stalled", ())])
def test_a_recording_keeps_a_loss_that_its_bunched_timestamps_hide(status, breaks, tmp_path, monkeypatch):
    monkeypatch.setattr(receiver, "MarkerInlets", Script)
    rng = np.random.default_rng(0)
    x, stamps = rng.normal(0, 10, (2, 2000)), np.arange(2000) / 100 + rng.uniform(0, 0.12, 40).repeat(50)
    stamps[1000:] += 0.1
    assert fit_clock(stamps).breaks == ()
    notice = Notice(status, "", True)
    items = [notice, Chunk(x[:, :1000], stamps[:1000], 0), notice, Chunk(x[:, 1000:], stamps[1000:], 0), notice]
    recorder = Recorder(tmp_path / "a.xdf", StreamLayout(name="s", sfreq=100, channels=(Channel("C3"), Channel("C4"))))
    with receiver.Receiver(Script(items), [], recorder) as running:
        recorder.marker("cue", 15.16)
    running.check()
    kept = read_file(recorder.path)
    np.testing.assert_array_equal(kept.signal, x)
    assert (kept.breaks, list(kept.markers)) == (breaks, [(pytest.approx(1500, abs=10), "cue")])
