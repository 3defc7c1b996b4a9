"""The session's schedule, on a simulated clock and stream."""

from types import SimpleNamespace

import numpy as np
import pytest

from mibci.online.health import FLAT
from mibci.online.live.screening import Screen
from mibci.online.lsl.inlet import Chunk, Notice
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.stimulus import session as module
from mibci.online.stimulus.session import COMMANDS, Design, EndedEarly, Session
from mibci.online.stimulus.stage import Scene
from mibci.online.vetoes import Thresholds, Vetoes

TICK = 0.125


class World:
    """The inlet, recorder, stage and clock. A pull takes one tick. silent, paused: spans of seconds."""

    def __init__(self, monkeypatch, design, silent=(0, 0), paused=(0, 0), delay=0, status="stalled"):
        self.time, self.scenes, self.markers, self.silent, self.paused = 0.0, {}, [], silent, paused
        self.scene, self.fault, self.url = Scene(), None, ""
        self.delay, self.status, self.latest, self.gaps = delay, status, None, []
        monkeypatch.setattr(module, "now", lambda: self.time)
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.time))
        self.session = Session(design, self, self, self, bool, lambda _: None)

    @property
    def running(self):
        return not self.paused[0] <= self.time < self.paused[1]

    def pull(self, _):
        self.scenes[self.time] = self.scene
        self.time += TICK
        if self.silent[0] <= self.time < self.silent[1]:
            return [Notice(self.status, "", True)] * (self.time == self.silent[0])
        return [Chunk(np.zeros((1, 1)), np.array([self.time - self.delay]), self.time)]

    def samples(self, _, stamps):
        self.latest = stamps[-1]

    def gap(self):
        self.gaps.append(self.time)

    def marker(self, text, stamp):
        self.markers.append((text, stamp))


class Headset(World):
    """Its samples are EEG, contact quality and an axis, which ``values`` gives for each timestamp."""

    frames = missed = 0
    layout = StreamLayout(
        name="s", sfreq=1 / TICK, channels=(Channel("O1"), Channel("CQ.O1", "Misc"), Channel("AccX", "Misc", "g"))
    )

    def __init__(self, monkeypatch, values, delay=0):
        super().__init__(monkeypatch, Design(seed=1, blocks=1), delay=delay)
        self.values, self.session.screen = values, Screen(["O1"], 1 / TICK, np.inf)
        self.session.vetoes = Vetoes(Thresholds(min_contact="fair", max_motion=0.1), self.layout, ["O1"], 15)

    def pull(self, timeout):
        (chunk,) = super().pull(timeout)
        return [chunk._replace(values=np.array(self.values(chunk.stamps[0]), float)[:, None])]


def test_the_default_session_is_20_shuffled_blocks_with_an_unlit_rest_after_10(monkeypatch):
    world = World(monkeypatch, Design(seed=0))
    world.session.run()
    names, onsets = zip(*world.markers, strict=True)
    blocks = [names[first : first + 6] for first in range(0, len(names), 6)]
    assert len(blocks) == 20
    assert all(sorted(block) == ["down", "eyes_closed", "left", "no_control", "right", "up"] for block in blocks)
    assert len(set(blocks)) > 15
    assert np.diff(onsets).tolist() == [7.5] * 59 + [37.5] + [7.5] * 59
    dark = [time for time, scene in world.scenes.items() if not scene.lit and onsets[0] < time < onsets[-1] + 5]
    assert (dark[0], len(dark) * TICK) == (onsets[59] + 5, 30)
    assert not world.scene.lit
    for name, onset in world.markers:
        before, cued, last = (world.scenes[onset + offset] for offset in (-1.5 - TICK, -1.5, 5 - TICK))
        assert (before.cue, before.red, last) == (None, None, cued)
        assert (cued.cue.starts, cued.cue.ends) == (onset, onset + 5)
        assert cued.red == {"up": 0, "right": 1, "down": 2, "left": 3}.get(name)


@pytest.mark.parametrize("fault", ["silent", "paused"])
def test_an_interrupted_trial_is_not_marked_and_is_given_again(monkeypatch, fault):
    world = World(monkeypatch, design := Design(seed=1, blocks=1), **{fault: (12, 20)})
    world.session.run()
    assert world.markers == list(zip(design.order, [2.625, 22.5, 30, 37.5, 45, 52.5], strict=True))
    assert world.session.repeated == 1
    assert not any(scene.lit for time, scene in world.scenes.items() if 12 <= time < 20)


@pytest.mark.parametrize(("status", "gaps"), [("stalled", []), ("gap", [12]), ("lost", [12])])
def test_a_loss_of_samples_is_written_to_the_recording(monkeypatch, status, gaps):
    world = World(monkeypatch, Design(seed=1, blocks=1), silent=(12, 13), status=status)
    world.session.run()
    assert world.gaps == gaps


def test_a_stream_that_does_not_return_ends_the_session(monkeypatch):
    world = World(monkeypatch, Design(seed=1), silent=(12, np.inf))
    with pytest.raises(EndedEarly, match="nothing for 30 s"):
        world.session.run()
    assert len(world.markers) == 1
    assert not world.scene.lit


@pytest.mark.parametrize("delay", [0, 3])
def test_the_recording_goes_a_second_past_the_last_trial_however_late_its_samples_are(monkeypatch, delay):
    world = World(monkeypatch, Design(seed=1, blocks=1), delay=delay)
    world.session.run()
    assert world.latest == world.markers[-1][1] + 5 + 1


def test_a_stream_that_ends_with_the_last_trial_is_not_waited_for_without_end(monkeypatch):
    world = World(monkeypatch, Design(seed=1, blocks=1), silent=(45.5, np.inf))
    world.session.run()
    assert world.session.complete
    assert world.time == world.markers[-1][1] + 5 + 10


def test_the_seed_fixes_the_order():
    assert Design(seed=3).order == Design(seed=3).order != Design(seed=4).order
    assert set(Design(seed=3).order) == set(COMMANDS)


def test_a_failed_controller_ends_the_session(monkeypatch):
    world = World(monkeypatch, Design(seed=1))
    world.fault = OSError("The controller was disconnected.")
    with pytest.raises(EndedEarly, match="disconnected"):
        world.session.run()
    assert world.markers == []


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize(("nod", "vetoed"), [(2, 0), (3, 1), (7.5, 1), (7.75, 0)])
def test_only_movement_between_the_beeps_vetoes_a_trial_however_late_it_comes(monkeypatch, delay, nod, vetoed):
    world = Headset(monkeypatch, lambda t: (t, 4, 1.5 if t == nod else 1), delay)
    world.session.run()
    assert [name for name, _ in world.markers] == world.session.design.order
    assert (world.markers[0][1] != 2.625) == world.session.repeated == vetoed
    entry = {"command": world.markers[0][0], "cue": 1.125, "onset": 2.625, "cause": "motion"}
    assert world.session.log["vetoed_trials"] == [entry | {"reason": "Movement: AccX (0.5 g)"}] * vetoed
    assert any("vetoed for movement: AccX" in scene.detail for scene in world.scenes.values()) == vetoed


def test_a_session_waits_in_the_dark_for_contact_and_says_why(monkeypatch):
    world = Headset(monkeypatch, lambda t: (t, 0 if 5 <= t < 60 else 4, 1))
    world.session.run()
    assert ([veto.cause for _, veto in world.session.vetoed], world.session.complete) == (["contact"], True)
    waiting = {(scene.lit, scene.detail) for time, scene in world.scenes.items() if 5 <= time < 60}
    assert waiting == {(False, "Poor contact: O1 (0)")}


@pytest.mark.parametrize("value", [7, np.nan])
def test_a_headset_that_only_repeats_itself_is_not_flickered_at(monkeypatch, value):
    world = Headset(monkeypatch, lambda t: (t if t < 10 else value, 4, 1))
    with pytest.raises(EndedEarly, match="flat signal for 30 s"):
        world.session.run()
    assert (len(world.markers), world.session.health.trouble) == (1, FLAT)
    assert not any(scene.lit for time, scene in world.scenes.items() if time >= 11)
