"""The loop on a clock that the test moves."""

import math

import numpy as np
import pytest
from online.toy_models import CHANNELS, SFREQ, loud, toy_model

from mibci.online.health import FLAT, WAITING, Health
from mibci.online.live.loop import Loop
from mibci.online.lsl.inlet import Chunk, Notice
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.vetoes import Thresholds, Vetoes
from mibci.realtime.policy import STEP, live_policy

A, B, REST = range(3)


class Bench:
    """Samples come on time, also while the model works for ``cost`` seconds a window."""

    def __init__(self, seconds=1.0, cost=0.0, step=STEP, max_lag=1.0, duration=math.inf, sensors=(), **policy):
        self.now, self.cost, self.said, self._coming, self._stamp = 0.0, 0.0, [], [], 0.0
        model, policy = live_policy(toy_model(seconds, work=self._work), **policy)
        layout = StreamLayout(name="toy", sfreq=SFREQ, channels=tuple(map(Channel, (*CHANNELS, *sensors))))
        vetoes = Vetoes(Thresholds(min_contact="fair", max_motion=0.2), layout, CHANNELS, seconds) if sensors else None
        self.health, timing = Health(trouble=WAITING), (lambda: self.now, step, max_lag, duration)
        self.loop = Loop(model, policy, layout, self.said.append, *timing, 10, self.health, vetoes)
        self.cost = cost

    def _work(self):
        self._pass(self.now + self.cost)

    def _pass(self, until):
        while self._coming and self._coming[0].arrival <= until:
            self.loop.inbox.put(self._coming.pop(0))
        self.now = until

    def stream(self, x, size=5, speed=1.0):
        for first in range(0, x.shape[1], size):
            part = x[:, first : first + size]
            stamps = self._stamp + np.arange(1, part.shape[1] + 1) / SFREQ
            self._coming.append(Chunk(part, stamps, self.now + (first + len(stamps)) / SFREQ / speed))
            self._stamp = stamps[-1]
        while self._coming:
            waiting = len(self._coming)
            self.loop.advance()
            if len(self._coming) == waiting:
                self._pass(max(self.now, self._coming[0].arrival))
        self.loop.advance()
        return self

    def tell(self, status, broken=True):
        self.loop.inbox.put(Notice(status, "", broken))
        return self

    def column(self, key):
        return [message[key] for message in self.said if key in message and message["event"] == "decision"]

    @property
    def commands(self):
        return [(message["time"], message["command"]) for message in self.said if message.get("command")]

    @property
    def statuses(self):
        return [message["status"] for message in self.said if message["event"] == "status"]


SCRIPT = np.hstack([loud(A, 4.5), loud(REST, 0.5), loud(B, 3)])


@pytest.mark.parametrize(("size", "speed"), [(1, 1), (37, 1), (90, 1), (800, 50)])
def test_three_agreeing_decisions_make_a_command_and_no_control_breaks_the_row(size, speed):
    bench = Bench(seconds=4).stream(SCRIPT, size, speed)
    assert bench.column("label") == ["A", "A", None, *"BBBBBB"]
    assert bench.column("time")[0] == 4
    assert (bench.commands, bench.statuses) == ([(6.5, "B"), (8.0, "B")], [])


def test_an_engaged_user_has_no_no_control():
    x = SCRIPT.copy()
    x[A, 450:500] *= 1.2
    assert Bench(seconds=4, mode="engaged").stream(x).commands == [(5.0, "A"), (6.5, "B"), (8.0, "B")]


@pytest.mark.parametrize("status", ["stalled", "gap", "lost"])
def test_neither_a_window_nor_a_row_of_decisions_spans_a_break(status):
    bench = Bench().stream(loud(A, 1.8)).tell(status).stream(loud(A, 2))
    assert bench.column("time") == [1, 1.5, 2.8, 3.3, 3.8]
    assert (bench.commands, bench.statuses) == ([(3.8, "A")], [status])


def test_nan_is_said_once_and_decoding_resumes_after_a_clean_window():
    x = loud(A, 4.5)
    x[2, 180:250:3] = np.nan
    bench = Bench().stream(x)
    assert (bench.column("time"), bench.commands) == ([1, 1.5, 3.5, 4, 4.5], [(4.5, "A")])
    assert bench.statuses == ["nan", "recovered"]
    first, second = (message["message"] for message in bench.said if "message" in message)
    assert "on C4." in first
    assert "24 bad samples" in second


def test_a_device_that_repeats_its_last_sample_gives_no_more_commands():
    bench = Bench().stream(np.hstack([loud(B, 0.5), np.tile([[50], [1], [1]], 1000), loud(B, 2)]), 7)
    assert (bench.commands, bench.statuses) == ([(12.5, "B")], ["frozen", "recovered"])


def test_a_window_shorter_than_a_second_is_never_all_repeats():
    x = np.hstack([loud(REST, 1), np.tile([[50], [1], [1]], 300)])
    bench = Bench(seconds=0.4, step=0.1).stream(x)
    assert (bench.commands, bench.statuses, bench.column("time")[-1]) == ([], ["frozen"], 1.2)


def test_messages_of_one_late_chunk_are_in_order_of_time():
    bench = Bench(step=0.25).stream(loud(A, 2))
    bench.stream(loud(A, 2), size=200)
    assert "skipping" in bench.statuses
    assert (times := [message["time"] for message in bench.said]) == sorted(times)


def test_samples_that_were_held_up_give_no_command():
    bench = Bench(step=0.1).stream(loud(REST, 1))
    bench.now += 8
    bench.tell("stalled").stream(np.hstack([loud(A, 6.8), loud(REST, 1.2)]), speed=1000).stream(loud(B, 0.3))
    assert "A" not in bench.column("label")
    assert (bench.commands, bench.statuses) == ([(9.3, "B")], ["stalled", "skipping"])
    assert "came late" in bench.said[2]["message"]


def test_stalls_in_a_row_add_up_and_a_real_loss_is_soon_forgiven():
    bench = Bench().stream(loud(REST, 1))
    for _ in range(4):
        bench.now += 2
        bench.tell("stalled").stream(loud(A, 0.05))
    assert bench.stream(np.hstack([loud(A, 6.5), loud(REST, 1.5)]), speed=1000).commands == []
    bench.now += 30
    assert bench.tell("stalled").stream(loud(B, 2)).commands == [(11.2, "B")]


def test_a_sender_that_runs_slow_is_decoded_and_its_lag_is_said_as_it_doubles():
    bench = Bench().stream(loud(A, 60), speed=0.5)
    assert (len(bench.column("time")), set(bench.statuses)) == (119, {"behind"})
    said = {m["time"]: float(m["message"].split()[4]) for m in bench.said if "message" in m}
    assert list(said.values()) == pytest.approx(list(said), abs=0.11)
    assert list(said.values()) == pytest.approx([2, 4, 8, 16, 32], rel=0.5)


def test_long_chunks_that_are_dated_backwards_from_their_sending_are_not_behind():
    bench = Bench()
    for number in range(3):
        bench.now = number / 10
        bench.loop.inbox.put(Chunk(loud(A, 5), bench.now - np.arange(500)[::-1] / SFREQ, bench.now))
        bench.loop.advance()
    assert (len(bench.column("time")), bench.statuses) == (29, [])


def test_a_slow_decoder_skips_windows_and_its_lag_does_not_grow():
    bench = Bench(cost=0.3, step=0.05).stream(loud(A, 60))
    assert max(bench.column("latency_ms")[:-1]) <= 250 + 300  # The last has no newer one to give way to.
    assert bench.loop.counts["decisions"] + bench.loop.counts["skipped"] == 1181
    assert 195 <= bench.loop.counts["decisions"] <= 201
    assert len(bench.commands) > 60
    assert set(bench.statuses) == {"skipping"}


def test_without_a_limit_every_window_is_decoded():
    assert len(Bench(cost=3, max_lag=math.inf).stream(loud(A, 20)).column("time")) == 39


@pytest.mark.parametrize(("cost", "status"), [(1.2, "skipping"), (15, "overflow")])
def test_a_decision_that_is_too_old_is_no_command(cost, status):
    bench = Bench(cost=cost, agree=1).stream(loud(A, 40))
    assert bench.commands == []
    assert set(bench.column("stale")) == {True}
    assert status in bench.statuses
    assert bench.column("timestamp") == pytest.approx(bench.column("time"))


def test_a_window_that_overflows_the_model_is_said_and_survived():
    x = loud(A, 4)
    x[:, 195:200] = 1e300 * np.arange(1, 6)
    bench = Bench().stream(x)
    assert (bench.commands, bench.statuses) == ([(3.5, "A")], ["undecodable"])


def test_volts_taken_for_microvolts_are_pointed_out():
    assert Bench().stream(loud(A, 6) * 1e-6).statuses == ["amplitude"]
    assert Bench().stream(np.hstack([loud(A, 2) * 1e3, loud(A, 4)])).statuses == []


@pytest.mark.parametrize("duration", [2.5, 2.505, 2.99])
def test_a_duration_ends_it_at_a_sample_whatever_the_chunks(duration):
    bench = Bench(duration=duration).stream(loud(A, 9), 77)
    assert bench.loop.finished
    assert bench.column("time") == [1, 1.5, 2, 2.5]


@pytest.mark.parametrize(("size", "speed"), [(1, 1), (37, 1), (900, 50)])
def test_exactly_the_windows_that_hold_poor_contact_or_movement_are_vetoed(size, speed):
    x = np.vstack([loud(A, 9), np.full(900, 4), np.ones(900)])
    x[3, 199], x[4, 600] = 1, 1.25
    bench = Bench(sensors=("CQ.Cz", "AccZ")).stream(x, size, speed)
    vetoes = {time: veto for time, veto in zip(bench.column("time"), bench.column("veto"), strict=True) if veto}
    assert list(vetoes) == [2, 2.5, 6.5, 7]
    assert vetoes[2] == {"cause": "contact", "reason": "Poor contact: Cz (1)"}
    assert (bench.commands, bench.statuses) == ([(4, "A"), (5.5, "A"), (8.5, "A")], ["vetoed", "vetoed"])
    assert (bench.loop.counts["contact"], bench.loop.counts["motion"]) == (2, 2)


def test_all_is_well_only_while_good_samples_are_decoded_in_time():
    bench, nothing = Bench(), loud(A, 0)
    assert bench.stream(nothing).health.trouble == WAITING
    assert bench.stream(loud(A, 0.1)).health.trouble == ""
    assert bench.tell("stalled").stream(nothing).health.trouble == "Stream stalled: waiting for EEG"
    assert bench.stream(np.ones((3, 60))).health.trouble == FLAT
    assert "NaN" in bench.stream(np.full((3, 5), np.nan)).stream(loud(A, 0.9)).health.trouble
    assert bench.stream(loud(A, 0.2)).health.trouble == ""
    bench.cost = 1.2
    assert bench.stream(loud(A, 1)).health.trouble == "Too late"
    bench.cost = 0
    assert bench.stream(loud(A, 3)).health.trouble == ""
    assert bench.tell("unrecorded", False).stream(loud(A, 2)).health.trouble == "Recording has failed"
