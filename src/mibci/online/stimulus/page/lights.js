// The four lights, switched once a frame.

const TIMING_MS = 2000;
// Keeps rounding from moving an edge that falls exactly on a frame.
const NUDGE = 1e-6;
const lights = [...document.querySelectorAll(".light")];
let request = null;
let counts = { frames: 0, missed: 0 };

// Since the last call: the frames drawn, and those that were missed or came too soon.
export function takeCounts() {
  const taken = counts;
  counts = { frames: 0, missed: 0 };
  return taken;
}

// The times of the frames of two dark seconds, from which mibci works out the refresh rate.
export async function frameTimes() {
  const times = [];
  while (times.length < 30 || times.at(-1) - times[0] < TIMING_MS) times.push(await new Promise(requestAnimationFrame));
  return times;
}

// Flickers for as long as allowed() is true. It is asked before every frame.
export function flicker(targets, refresh, allowed) {
  if (request !== null) return;
  let first = null;
  let frame = -1;
  const draw = (time) => {
    if (!allowed()) return dark();
    first ??= time;
    frame += 1;
    counts.frames += 1;
    // Counting keeps the cycles even. Going by the clock once the count is off keeps the phase through missed frames.
    const due = ((time - first) * refresh) / 1000;
    if (Math.abs(due - frame) > 0.75) {
      counts.missed += Math.abs(Math.round(due) - frame);
      frame = Math.round(due);
    }
    targets.forEach(({ hz, duty }, i) => lights[i].classList.toggle("on", ((frame * hz) / refresh + NUDGE) % 1 < duty));
    request = requestAnimationFrame(draw);
  };
  request = requestAnimationFrame(draw);
}

export function dark() {
  cancelAnimationFrame(request);
  request = null;
  for (const light of lights) light.classList.remove("on");
}
