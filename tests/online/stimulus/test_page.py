"""The stimulus page in a real browser."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from online.loopback import wait_until
from online.stimulus.rig import ANY_LIGHT, Watched, be_patient, port_of, shows, start, steady_display

from mibci.online.stimulus.flicker import SETS, on_mixed_frames, on_whole_frames, targets
from mibci.online.stimulus.simulated_leds import on_terminal
from mibci.online.stimulus.stage import Cue, Scene, Stage, Stimulus, staged

LOW, MID = (targets(SETS[name], [0.75]) for name in ("low", "mid"))
# Playwright keeps every page focused, but a frame within it can take the focus from its window.
BLUR = 'document.body.appendChild(document.createElement("iframe")).contentWindow.focus()'
HIDE = """Object.defineProperty(document, "hidden", { value: true });
document.dispatchEvent(new Event("visibilitychange"))"""
# The lights in each of the given frames of a 60 Hz display.
DRAW = """async ([targets, frames]) => {
  const { flicker, takeCounts } = await import("./lights.js");
  const styles = [...document.querySelectorAll(".light")].map((light) => getComputedStyle(light));
  let draw;
  window.requestAnimationFrame = (next) => { draw = next; return 0; };
  flicker(targets, 60, () => true);
  const lights = frames.map((frame) => {
    draw(Math.round(5000 + frame * 1000 / 60));
    return styles.map((style) => style.backgroundColor == "rgb(0, 255, 0)");
  });
  return [lights, takeCounts().missed];
}"""


@pytest.fixture
def show(page, monkeypatch):
    """Opens the page of a stage whose scene asks for flicker."""
    be_patient(monkeypatch)
    steady_display(page)

    def visit(stage):
        stage.scene = Scene("<b>ready</b>", lit=True)
        page.goto(stage.url)
        page.wait_for_selector("#gate")

    return visit


def drawn(page, flickers, frames):
    with staged(Stage(Stimulus("browser", flickers))) as stage:
        page.goto(stage.url)
        page.wait_for_selector("#gate")
        lights, missed = page.evaluate(DRAW, [[vars(flicker) for flicker in flickers], frames.tolist()])
    return np.array(lights), missed


def test_every_cycle_has_the_same_frames_and_missed_ones_do_not_shift_the_phase(page):
    frames = np.delete(np.arange(630), [100, 300, 301, 302])
    lights, missed = drawn(page, on_whole_frames(LOW, 60), frames)
    np.testing.assert_array_equal(lights, frames[:, None] % [10, 9, 8, 7] < [8, 7, 6, 5])
    assert missed == 4


def test_mixed_frames_put_the_peak_on_the_wanted_frequency(page):
    lights, _ = drawn(page, on_mixed_frames(targets(SETS["mid"], [0.5]), 60), np.arange(600))
    spectrum = np.abs(np.fft.rfft(lights - lights.mean(axis=0), axis=0))
    assert (spectrum.argmax(axis=0) / 10).tolist() == [12, 13, 14, 15]


def test_flicker_needs_the_warning_accepted_and_ends_on_escape_hiding_and_an_error(page, show):
    def session():
        with staged(Stage(Stimulus("browser", LOW))) as stage:
            show(stage)
            assert "seizures" in page.inner_text("#warning")
            assert page.text_content("#headline") == "<b>ready</b>"
            for leave in (lambda: page.keyboard.press("Escape"), lambda: page.evaluate(HIDE), page.reload):
                assert not page.evaluate(ANY_LIGHT)
                start(page)
                page.wait_for_selector(".light.on")
                leave()
                wait_until(lambda: not stage.running)
                page.wait_for_selector("#gate")
            assert [target.hz for target in stage.shown] == pytest.approx([6, 60 / 9, 7.5, 60 / 7])
            start(page)
            boxes = [label.bounding_box() for label in page.locator(".target b").all()]
            assert all(0 <= box["x"] <= page.viewport_size["width"] - box["width"] for box in boxes)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        session()
    page.wait_for_selector("#escape", state="hidden")
    assert not page.evaluate(ANY_LIGHT)


def test_any_key_or_click_the_button_and_a_lost_focus_stop_the_flicker(page, show):
    ways = [
        ("a key", lambda: page.keyboard.press("Space")),
        ("a click", lambda: page.mouse.click(320, 240)),
        ("a key", lambda: page.keyboard.press("Enter")),
        ("a click", lambda: page.click("#stop")),
        ("lost the focus", lambda: page.evaluate(BLUR)),
        ("lost the focus", lambda: page.evaluate("document.hasFocus = () => false; 0")),
    ]
    with staged(Stage(Stimulus("browser", LOW))) as stage:
        show(stage)
        for words, stop in ways:
            start(page)
            page.wait_for_selector(".light.on")
            stop()
            shows(page, "#problem", words)
            wait_until(lambda: not stage.running)
            assert not page.evaluate(ANY_LIGHT)


def test_an_experimenter_can_keep_the_flicker_without_the_focus_and_the_warning_says_so(page, show):
    with staged(Stage(Stimulus("browser", LOW, ignore_focus=True))) as stage:
        show(stage)
        assert "Keys do not stop it" in page.inner_text("#focus")
        start(page)
        page.evaluate(f"document.hasFocus = () => false; {BLUR}")
        stage.scene = Scene("later", lit=True)
        shows(page, "#headline", "later")
        assert page.evaluate(ANY_LIGHT)
        # A second click, on Start, would come before any timer.
        assert page.evaluate("dispatchEvent(new Event('pointerdown')); document.getElementById('start').disabled")
        wait_until(lambda: not stage.running)


def test_nothing_overprints_a_target_at_phone_width(page, show):
    overlaps = """() => {
      const boxes = (selector) => [...document.querySelectorAll(selector)].map((node) => node.getBoundingClientRect());
      const all = boxes(".light, .target b, aside, #headline");
      const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
      return all.filter((a) => a.left < 0 || a.right > innerWidth || all.some((b) => meet(a, b))).length;
    }"""
    with staged(Stage(Stimulus("browser", LOW), "The decoder was fitted on simulated data.")) as stage:
        show(stage)
        start(page)
        for width, height in ((320, 568), (390, 844), (568, 320)):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(overlaps) == 0


def test_a_result_stays_until_a_restart_on_the_same_port_brings_a_fresh_page(page, show):
    with staged(Stage(Stimulus("browser", LOW))) as stage:
        show(stage)
        start(page)
        stage.scene = Scene("Finished in 9 s", maze={"plan": ["..", ".."], "goal": (1, 1), "trail": [(0, 0)]})
    for _ in range(2):  # The page has dealt with the first failure by the time of the second.
        page.wait_for_event("requestfailed", lambda sent: sent.url.endswith("state"))
    assert (page.inner_text("#headline"), page.locator(".player").count()) == ("Finished in 9 s", 1)
    with staged(Stage(Stimulus("browser", LOW)), port_of(stage.url)) as stage:
        stage.scene = Scene("Another", lit=True)
        shows(page, "#headline", "Another")
        assert (page.is_visible("#gate"), page.locator(".player").count(), stage.running) == (True, 0, False)


def test_frequencies_that_the_display_cannot_tell_apart_are_refused(page, show):
    with staged(Stage(Stimulus("browser", MID))) as stage:
        show(stage)
        page.click("#start")
        page.wait_for_selector("#problem:has-text('as 12, 12, 15, 15 Hz')")
        assert not stage.running
        assert not page.evaluate(ANY_LIGHT)


def test_with_leds_the_page_gives_the_cue_and_escape_stops_them(page, show):
    page.add_init_script(
        "heard = []; speechSynthesis.speak = (words) => heard.push(words.text);"
        "Object.assign(OscillatorNode.prototype, { start: (time) => heard.push(time), stop() {} })"
    )
    device = Watched()
    with on_terminal(device) as port, staged(Stage(Stimulus("led", LOW, port))) as stage:
        show(stage)
        assert "START" not in device.lines
        start(page)
        stage.scene = Scene(lit=True, red=2, cue=Cue("Look down", 1e9, 1e9 + 5))
        page.wait_for_selector("#down .red.on")
        first, second, words = page.evaluate("heard")
        assert (second - first, words) == (pytest.approx(5, abs=0.25), "Look down")
        wait_until(lambda: (device.flickering, device.red) == (True, 3))
        assert not page.evaluate(ANY_LIGHT)
        page.keyboard.press("Escape")
        wait_until(lambda: (device.flickering, device.red) == (False, 0))


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP"])
def test_the_page_goes_dark_when_its_host_is_killed_or_hangs(page, blow):
    host = (
        "from mibci.online.stimulus import flicker, stage as s\n"
        "with s.staged(s.Stage(s.Stimulus('browser', flicker.targets([6, 7, 8, 9], [0.5])))) as stage:\n"
        "    s.WATCHDOG_SECONDS, stage.scene = 900, s.Scene(lit=True); print(stage.url, flush=True); input()"
    )

    def strike(route):
        """The page's watchdog is short only from the last answer on, so that a busy machine cannot trip it sooner."""
        answer = route.fetch()
        child.send_signal(getattr(signal, blow))
        route.fulfill(response=answer, json=answer.json() | {"watchdog": 0.2})

    steady_display(page)
    with subprocess.Popen(
        [sys.executable, "-c", host], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            page.goto(child.stdout.readline())
            start(page)
            assert page.evaluate(ANY_LIGHT)
            page.route("**/state", strike, times=1)
            page.wait_for_selector("#headline:has-text('does not answer')")
            assert not page.evaluate(ANY_LIGHT)
        finally:
            child.kill()
