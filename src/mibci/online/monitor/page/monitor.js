// Shows what mibci pushes, and asks for each picture. Only a recent pulse makes anything look live.

import { ask, sleep, trust, trusted, write } from "./link.js";
import { drawSpectrum, drawTraces } from "./plots.js";

const FRAME_MS = 200, CHECK_MS = 200;
const byId = (id) => document.getElementById(id);
const LIGHTS = { on: "The flicker is on.", waiting: "The flicker waits until all is well.", off: "The flicker is off." };
let model = null, stream = null, pulse = null, ended = false, drawnAt = -Infinity;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// The state in words, and its grade.
function state() {
  if (ended) return ["mibci online has ended", "bad"];
  if (!pulse) return ["Connecting", ""];
  if (!trusted()) return ["mibci online does not answer", "bad"];
  if (pulse.trouble) return [pulse.trouble, pulse.waiting ? "" : "bad"];
  if (!pulse.current) return ["Filling the window", "fair"];
  return pulse.decision.veto ? [`Vetoed. ${pulse.decision.veto.reason}`, "fair"] : ["Decoding", "good"];
}

function showState() {
  const [words, grade] = state(), heard = Boolean(pulse) && trusted() && !ended;
  write("state", words);
  write("alarm", grade === "bad" ? words : "");
  const title = grade === "bad" ? `Fault: ${words}` : "mibci monitor";
  if (document.title !== title) document.title = title;
  if (byId("state").className !== grade) byId("state").className = grade;
  byId("decoder").classList.toggle("stale", grade !== "good");
  const flowing = heard && pulse.flowing && performance.now() - drawnAt < 1000 * pulse.watchdog;
  for (const id of ["signal", "power"]) byId(id).classList.toggle("stale", !flowing);
  byId("flicker").hidden = ended || !pulse?.flicker;
  write("lights", (heard && LIGHTS[pulse.flicker]) || "");
}

function showDecision({ time, label, confidence, probabilities, latency_ms: latency, veto }) {
  write("label", veto ? "vetoed" : label ?? "no-control");
  write("moment", `at ${time.toFixed(1)} s, confidence ${confidence.toFixed(2)}, in ${latency.toFixed(1)} ms`);
  model.classes.forEach((name, i) => {
    const [, bar, number] = byId("classes").rows[i].cells;
    bar.firstChild.value = probabilities[name];
    number.textContent = probabilities[name].toFixed(2);
  });
}

const list = (id, key) => (messages) => byId(id).replaceChildren(
  ...messages.map((message) => element("li", {}, element("time", {}, `${message.time.toFixed(1)} s`), message[key])));

const handlers = {
  model(about) {
    model = about;
    byId("policy").textContent = about.policy;
    byId("cautions").replaceChildren(...about.cautions.map((words) => element("p", {}, words)));
    byId("classes").replaceChildren(...about.classes.map((name) => element("tr", {}, element("th", {}, name),
      element("td", {}, element("progress", { value: 0 })), element("td", {}))));
    pulse = null;
  },
  stream(about) {
    if (JSON.stringify(about) === JSON.stringify(stream)) return;  // A reconnection keeps the user's choices.
    stream = about;
    byId("stream").textContent = `${about.name}: ${about.channels.length} channels at ${about.sfreq} Hz`;
    byId("band").textContent = `filtered to ${about.band.map((edge) => +edge.toFixed(1)).join("–")} Hz`;
    byId("window").value = about.window;
    byId("channels").replaceChildren(...about.channels.map((name) => element("label", {},
      element("input", { type: "checkbox", value: name, checked: about.first.includes(name) }), name)));
  },
  pulse(now) {
    if (now.decision && now.decision.time !== pulse?.decision?.time) showDecision(now.decision);
    write("vetoed", now.vetoed);
    pulse = now;
    ended = false;
    trust(now.watchdog);
    showState();
  },
  commands: list("commands", "command"),
  statuses: list("statuses", "message"),
};

const events = new EventSource("events");
for (const [name, handle] of Object.entries(handlers)) events.addEventListener(name, (event) => handle(JSON.parse(event.data)));
// A request that fails needs no word of its own, since the pulse fails with it.
const askQuietly = (...request) => ask(...request).catch(() => null);
events.onopen = () => askQuietly("hello");
events.onerror = () => {
  ended = true;
  showState();
};
setInterval(showState, CHECK_MS);
document.addEventListener("visibilitychange", showState);
byId("stop").addEventListener("click", () => askQuietly("halt"));
addEventListener("keydown", ({ key }) => key === "Escape" && askQuietly("halt"));

async function frame() {
  const channels = [...byId("channels").querySelectorAll(":checked")].map((box) => box.value);
  const seconds = Number(byId("window").value), asked = performance.now();
  write("seconds", `${seconds} s`);
  const view = await askQuietly("view", { channels, seconds });
  if (!view) return;
  drawTraces(byId("traces"), view.traces, stream.seconds, Number(byId("scale").value));
  drawSpectrum(byId("spectrum"), view.spectrum, stream.band, model.targets);
  drawnAt = asked;
}

for (;;) {
  if (trusted() && !ended && stream && !document.hidden) await frame();
  await sleep(FRAME_MS);
}
