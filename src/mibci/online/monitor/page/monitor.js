// Names come from streams and bundles, so they only ever enter the page as text.

import { drawSpectrum, drawTraces } from "./plots.js";

const FRAME_MILLISECONDS = 150;
const FAULTS = {
  stalled: "Stalled", lost: "Stream lost", changed: "Stream changed", gap: "Samples dropped", nan: "NaN in the signal",
  frozen: "Flat signal", overflow: "Held up", undecodable: "Cannot decode", skipping: "Skipping windows",
};
const byId = (id) => document.getElementById(id);
let model = null, stream = null, connected = false;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function showState(words, grade) {
  Object.assign(byId("state"), { textContent: words, className: grade });
  byId("decoder").classList.toggle("stale", grade !== "good");
}

function showDecision({ time, label, confidence, probabilities, latency_ms: latency, stale }) {
  showState(stale ? "Too late" : "Decoding", stale ? "bad" : "good");
  byId("label").textContent = label ?? "no-control";
  byId("moment").textContent = `at ${time.toFixed(1)} s, confidence ${confidence.toFixed(2)}, in ${latency.toFixed(1)} ms`;
  byId("classes").replaceChildren(...model.classes.map((name) => element("tr", {}, element("th", {}, name),
    element("td", {}, element("progress", { value: probabilities[name] })), element("td", {}, probabilities[name].toFixed(2)))));
}

const list = (id, key) => (messages) => byId(id).replaceChildren(
  ...messages.map((message) => element("li", {}, element("time", {}, `${message.time.toFixed(1)} s`), message[key])));

const handlers = {
  model(about) {
    model = about;
    byId("policy").textContent = about.policy;
    byId("cautions").replaceChildren(...about.cautions.map((words) => element("p", {}, words)));
    for (const id of ["commands", "statuses", "classes"]) byId(id).replaceChildren();
    showState("Waiting for the stream", "");
  },
  stream(about) {
    showState("Filling the window", "fair");
    if (JSON.stringify(about) === JSON.stringify(stream)) return;  // A reconnection keeps the user's choices.
    stream = about;
    byId("stream").textContent = `${about.name}: ${about.channels.length} channels at ${about.sfreq} Hz`;
    byId("band").textContent = `filtered to ${about.band.map((edge) => +edge.toFixed(1)).join("–")} Hz`;
    byId("window").value = about.window;
    byId("channels").replaceChildren(...about.channels.map((name) => element("label", {},
      element("input", { type: "checkbox", value: name, checked: about.first.includes(name) }), name)));
  },
  latest(message) {
    if (message.event === "decision") showDecision(message);
    else if (message.status === "resumed") showState("Filling the window", "fair");
    else if (FAULTS[message.status]) showState(FAULTS[message.status], "bad");
  },
  commands: list("commands", "command"),
  statuses: list("statuses", "message"),
};

const events = new EventSource("events");
for (const [name, handle] of Object.entries(handlers)) events.addEventListener(name, (event) => handle(JSON.parse(event.data)));
events.onopen = () => {
  connected = true;
  document.body.classList.remove("stale");
};
events.onerror = () => {
  connected = false;
  showState("mibci online has ended", "bad");
  document.body.classList.add("stale");
};

async function frame() {
  const channels = [...byId("channels").querySelectorAll(":checked")].map((box) => box.value);
  const seconds = Number(byId("window").value);
  byId("seconds").textContent = `${seconds} s`;
  // A request that fails needs no word of its own, since the events' connection fails with it.
  const view = await fetch("view", { method: "POST", body: JSON.stringify({ channels, seconds }) })
    .then((answer) => (answer.ok ? answer.json() : null)).catch(() => null);
  if (!view) return;
  drawTraces(byId("traces"), view.traces, stream.seconds, Number(byId("scale").value));
  drawSpectrum(byId("spectrum"), view.spectrum, stream.band, model.targets);
}

for (;;) {
  if (connected && stream && !document.hidden) await frame();
  await new Promise((resolve) => setTimeout(resolve, FRAME_MILLISECONDS));
}
