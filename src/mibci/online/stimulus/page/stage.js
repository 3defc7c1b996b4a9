// Asks mibci what to show, ten times a second. Flicker needs a press of Start on this page, and a recent answer.

import { dark, flicker, frameTimes, takeCounts } from "./lights.js";
import { drawMaze } from "./maze.js";
import { allowSound, announce } from "./sound.js";

const ASK_MS = 100;
const byId = (id) => document.getElementById(id);
const targets = [...document.querySelectorAll(".target")];
// Names one press of Start. An answer that is still on its way cannot bring back a press that was withdrawn.
let ticket = null;
let trustedUntil = 0;
let patience = 2000;

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

async function post(action, message) {
  const request = { method: "POST", body: JSON.stringify(message), signal: AbortSignal.timeout(patience) };
  const response = await fetch(action, request);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function halt() {
  dark();
  announce(null);
  if (ticket) navigator.sendBeacon("stop", JSON.stringify({ ticket }));
  ticket = null;
}

async function start() {
  byId("start").disabled = true;
  allowSound();
  write(byId("problem"), "Timing the display…");
  const mine = (ticket = crypto.randomUUID());
  try {
    const times = await frameTimes();
    if (ticket === mine) await post("start", { ticket, frame_times: times });
    // Esc may have overtaken the request.
    if (ticket !== mine) await post("stop", { ticket: mine });
    write(byId("problem"), "");
  } catch (error) {
    halt();
    write(byId("problem"), error.message);
  }
  byId("start").disabled = false;
}

function show(state, mine) {
  const { scene } = state;
  if (mine && scene.lit && state.stimulus === "browser") {
    flicker(state.targets, state.refresh, () => performance.now() < trustedUntil);
  } else dark();
  announce(mine ? scene.cue : null);
  targets.forEach((target, i) => {
    target.classList.toggle("elsewhere", state.stimulus !== "browser");
    target.querySelector(".red").classList.toggle("on", scene.red === i);
    write(target.querySelector("b"), state.labels[i]);
  });
  if (scene.maze) drawMaze(scene.maze);
  for (const id of ["headline", "detail"]) write(byId(id), scene[id]);
  for (const id of ["warning", "simulated"]) write(byId(id), state[id]);
  byId("gate").hidden = mine || state.stimulus === "none" || state.ended;
  byId("escape").hidden = !mine;
}

async function follow() {
  for (;;) {
    const asked = { ticket, time: performance.now() };
    const state = await post("state", { ticket, ...takeCounts() });
    patience = 1000 * state.watchdog;
    trustedUntil = asked.time + patience;
    show(state, state.yours && asked.ticket === ticket);
    if (state.ended) return;
    await new Promise((resolve) => setTimeout(resolve, ASK_MS));
  }
}

// A page that has lost mibci stays dark, and goes on trying: the command may only have been suspended.
function keepFollowing() {
  follow().catch(() => {
    halt();
    byId("gate").hidden = byId("escape").hidden = true;
    write(byId("headline"), "Stopped: mibci does not answer");
    setTimeout(keepFollowing, 1000);
  });
}

byId("start").addEventListener("click", start);
addEventListener("keydown", (event) => event.key === "Escape" && halt());
addEventListener("pagehide", halt);
document.addEventListener("visibilitychange", () => document.hidden && halt());
keepFollowing();
