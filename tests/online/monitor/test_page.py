"""The monitor of a running mibci online, in a real browser."""

import json
import re
import signal
from contextlib import closing

import numpy as np
import pytest
from online.loopback import PATIENCE, command, plain_outlet, wait_until
from online.stimulus.rig import port_of
from online.toy_models import toy_model

from mibci.online.health import WAITING, Health
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.monitor.painter import Painter
from mibci.online.monitor.scope import Scope
from mibci.online.monitor.server import Monitor
from mibci.realtime.policy import Policy

SFREQ, AWKWARD = 128, "<img src=x onerror=alert(1)>"


def wave(hertz, microvolts, seconds=10):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(seconds * SFREQ) / SFREQ)


@pytest.mark.parametrize(
    ("x", "quality"),
    [
        (4000 + wave(10, 14.14), ("good", "10 µV")),
        (wave(10, 141.4), ("fair", "(9.|10.) µV")),
        (wave(10, 424.3), ("bad", "(29.|30.) µV")),
        (wave(10, 10) + wave(60, 200), ("fair", "60 Hz mains")),
        (4000 + wave(10, 0), ("bad", "flat")),
        (wave(10, np.nan), ("bad", "no samples")),
    ],
)
def test_quality_is_judged_from_the_signal_when_the_stream_gives_none(x, quality):
    scope = Scope(StreamLayout(name="s", sfreq=SFREQ, channels=(Channel("O1"),)))
    for chunk in np.array_split(np.tile(x, 2)[None], 7, axis=1):
        scope.add(chunk)
    (trace,) = scope.view(["O1"], 4)["traces"]
    assert trace["grade"] == quality[0]
    assert re.fullmatch(quality[1], trace["reason"])


def test_a_trace_is_the_same_alone_and_among_others_with_other_breaks():
    names = [f"E{number}" for number in range(16)]
    scope = Scope(StreamLayout(name="s", sfreq=SFREQ, channels=tuple(map(Channel, names))))
    x = np.random.default_rng(0).normal(0, 20, (16, 10 * SFREQ))
    x[3, -SFREQ - 1] = x[5, -1] = np.nan
    scope.add(x)
    traces = scope.view(names, 4)["traces"]
    assert [trace["share"] for trace in traces[2:6]] == [1, 0.2, 1, 0]
    for name, trace in zip(names, traces, strict=True):
        assert trace["values"] == pytest.approx(scope.view([name], 4)["traces"][0]["values"], abs=0.11)
    assert scope.view([], 4) == {"traces": [], "spectrum": None}


def test_the_page_shows_a_flicker_user_their_signal_decisions_and_faults(cli, lsl, page, stream_name):
    training = ("data=simulated_ssvep", "data.subjects=1", "data.tmax=4", "model=cca", "model.sweep=false")
    assert cli("export", *training, "workers=1", "bundle=cca.mibci").status == 0
    outlet = plain_outlet(stream_name, ["O1", "O2", "P7", "P8", AWKWARD, "CQ.O1", "CQ.O2", "CQ.P7"], SFREQ)
    x = np.random.default_rng(0).normal(0, 1, (8, 10 * SFREQ))
    x[:4] += np.r_[wave(7, 10, 8), wave(7, 10, 2) + wave(20, 14, 2)]
    x[4], x[5:] = wave(31, 400), [[4], [2], [0]]
    options = ("--stream", stream_name, "--max-lag", "inf", "--stall", PATIENCE, "--timeout", PATIENCE)
    with command("online", "cca.mibci", "--monitor", *options) as online:
        page.goto(next(found[0] for line in online.stderr if (found := re.search(r"http://127\S+", line))))
        wait_until(outlet.have_consumers)
        outlet.push_chunk(x.T, (lsl.local_clock() + np.arange(x.shape[1]) / SFREQ).tolist())

        def shows(selector, text):
            page.locator(selector).filter(has_text=text).first.wait_for()

        def grades():
            script = "[...document.querySelectorAll('.trace')].map(g => [g.dataset.name, g.classList[1]])"
            return dict(page.evaluate(script))

        shows("#moment", "at 10.0 s")
        shows("#cautions", "simulated data")
        shows("#state", "Decoding")
        assert page.inner_text("#label") == "right"
        shows("#commands", "9.5 s")
        assert page.locator("#commands li").all_inner_texts() == [f"{t} s\nright" for t in (9.5, 8.0, 6.5, 5.0)]
        bars = page.evaluate("[...document.querySelectorAll('progress')].map(bar => bar.value)")
        assert (len(bars), np.argmax(bars), sum(bars)) == (6, 1, pytest.approx(1))
        shows("#peak", "Peak 7.0 Hz")
        wait_until(lambda: grades() == {"O1": "good", "O2": "fair", "P7": "bad", "P8": "good"})
        strokes = "[...document.querySelectorAll('.trace polyline')].map(line => getComputedStyle(line).stroke)"
        assert len(set(page.evaluate(strokes))) == 3
        page.locator("#window").fill("2")
        shows("#peak", "Peak 20.0 Hz")

        page.click("summary")
        page.get_by_label("O2").uncheck()
        page.get_by_label(AWKWARD).check()
        wait_until(lambda: grades() == {"O1": "good", "P7": "bad", "P8": "good", AWKWARD: "bad"})
        shows("#peak", "Peak 31.0 Hz")
        assert page.locator("img").count() == 0
        page.set_viewport_size({"width": 360, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

        online.send_signal(signal.SIGSTOP)
        shows("#alarm", "does not answer")
        assert (page.title()[:5], page.locator("section.stale").count()) == ("Fault", 3)
        online.send_signal(signal.SIGCONT)
        page.wait_for_selector("#alarm", state="hidden")

        del outlet
        shows("#state", "Stream lost")
        shows("#statuses", "has gone")
        online.send_signal(signal.SIGINT)
        assert online.wait(PATIENCE) == 0
        shows("#state", "has ended")

    with closing(Monitor(toy_model(), Policy(), (), port_of(page.url), Health(trouble=WAITING))):
        shows("#state", "Waiting for EEG")
        shows("#label", "none yet")
        assert (page.inner_text("#stream"), page.locator(".trace, li").count()) == ("", 0)


def test_the_painter_gives_the_scopes_own_view_and_survives_its_process():
    channels = (Channel("CQ.O2", "Misc"), Channel("O1"), Channel("O2"))
    scope = Scope(StreamLayout(name="s", sfreq=SFREQ, channels=channels), 50)
    for _ in range(3):
        scope.add(np.array([np.full(4 * SFREQ, 2), wave(7, 10, 4), wave(52, 20, 4)]))
    with closing(Painter()) as painter:
        assert json.loads(painter.view(scope, 50, ["O2", "O1"], 2)) == scope.view(["O2", "O1"], 2)
        assert json.loads(painter.view(scope, 50, [], 2)) == scope.view([], 2)
        painter._process.kill()
        painter._process.wait()
        assert (painter.view(scope, 50, ["O1"], 2), painter._process) == (b"null", None)
