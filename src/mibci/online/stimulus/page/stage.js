// Asks mibci what to show, ten times a second. Flicker needs a press of Start on this page, and a recent answer.

import { dark, flicker, frameTimes, takeCounts } from "./lights.js";
import { ask, sleep, trust, trusted, write } from "./link.js";
import { drawMaze } from "./maze.js";
import { allowSound, announce } from "./sound.js";

const ASK_MS = 100, RETRY_MS = 500;
// Whoever stops the flicker in a hurry may click twice, and the second click must not start it again.
const GUARD_MS = 1000;
const byId = (id) => document.getElementById(id);
const targets = [...document.querySelectorAll(".target")];
// Names one press of Start. An answer that is still on its way cannot bring back a press that was withdrawn.
let ticket = null;
// The last ticket that mibci accepted, and its last answer.
let accepted = null;
let last = { watchdog: 2 };

function halt(why) {
  dark();
  announce(null);
  if (!ticket) return;
  navigator.sendBeacon("stop", JSON.stringify({ ticket }));
  ticket = null;
  write("problem", why);
  byId("start").disabled = true;
  setTimeout(() => (byId("start").disabled = false), GUARD_MS);
}

async function start() {
  byId("start").blur();
  byId("start").disabled = true;
  allowSound();
  write("problem", "Timing the display…");
  const mine = (ticket = crypto.randomUUID()), { halts } = last;
  try {
    const times = await frameTimes();
    if (ticket === mine) await ask("start", { ticket, halts, frame_times: times }, last.watchdog);
    // A stop may have overtaken the request.
    if (ticket !== mine) await ask("stop", { ticket: mine }, last.watchdog);
    else accepted = mine;
  } catch (error) {
    if (ticket === mine) halt(error.message);
  }
}

function checkFocus(focused) {
  if (!focused && !last.ignore_focus) halt("The flicker was stopped, as this window lost the focus.");
}

function show(state, mine) {
  const { scene } = state;
  if (mine && scene.lit && state.stimulus === "browser") flicker(state.targets, state.refresh, trusted);
  else dark();
  announce(mine ? scene.cue : null);
  targets.forEach((target, i) => {
    target.classList.toggle("elsewhere", state.stimulus !== "browser");
    target.querySelector(".red").classList.toggle("on", scene.red === i);
    const label = target.querySelector("b");
    if (label.textContent !== state.labels[i]) label.textContent = state.labels[i];
  });
  if (scene.maze) drawMaze(scene.maze);
  for (const id of ["headline", "detail"]) write(id, scene[id]);
  for (const id of ["warning", "simulated"]) write(id, state[id]);
  write("focus", state.ignore_focus
    ? "The flicker goes on if another window takes the focus. Keys do not stop it then, but a click here does."
    : "It also stops if another window takes the focus.");
  byId("gate").hidden = mine || state.stimulus === "none" || state.ended;
  document.body.className = mine ? "started" : "";
}

function showLost() {
  halt("The flicker was stopped, as mibci did not answer.");
  for (const red of document.querySelectorAll(".red")) red.classList.remove("on");
  byId("gate").hidden = true;
  document.body.className = "lost";
  write("headline", "Stopped: mibci does not answer");
  write("detail", "");
}

async function update() {
  const asked = { ticket, accepted, time: performance.now() };
  const state = await ask("state", { ticket, ...takeCounts() }, last.watchdog);
  if (asked.ticket === ticket && asked.accepted === ticket && !state.yours) {
    halt(state.halts > last.halts ? "The flicker was stopped from the monitor." : "The flicker was stopped, as this page fell behind.");
  }
  last = state;
  trust(state.watchdog, asked.time);
  checkFocus(document.hasFocus());
  show(state, state.yours && asked.ticket === ticket);
}

byId("start").addEventListener("click", start);
byId("stop").addEventListener("click", () => halt("The flicker was stopped by a click."));
addEventListener("pointerdown", ({ target }) => target === byId("start") || halt("The flicker was stopped by a click."), true);
addEventListener("keydown", () => halt("The flicker was stopped by a key."), true);
addEventListener("blur", () => checkFocus(false));
addEventListener("pagehide", () => halt(""));
document.addEventListener("visibilitychange", () => document.hidden && halt("The flicker was stopped, as this page was hidden."));

// It never gives up: mibci may only have been suspended, or may be started again. A final result stays until then.
for (;;) {
  const answered = await update().then(() => true, () => false);
  if (!answered && !last.ended) showLost();
  await sleep(answered ? ASK_MS : RETRY_MS);
}
