// A trial's spoken cue and its two beeps.

let audio = null;
let current = null;
let beeps = [];

// Browsers allow sound only after a click.
export function allowSound() {
  audio ??= new AudioContext();
}

function beep(delay, hz) {
  const tone = new OscillatorNode(audio, { frequency: hz });
  const start = audio.currentTime + Math.max(0, delay - (audio.outputLatency ?? 0));
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start(start);
  tone.stop(start + 0.12);
  return { tone, start };
}

// Beeps are scheduled ahead, so they do not wait for the next answer from mibci. A cue of null ends the trial.
export function announce(cue) {
  if (!audio || (cue?.id ?? null) === current) return;
  current = cue?.id ?? null;
  // An interrupted trial ends at once, with the beep that tells closed eyes to open.
  const waiting = beeps.filter(({ start }) => start > audio.currentTime + 0.25);
  for (const { tone } of waiting) tone.disconnect();
  if (waiting.length) beep(0, 440);
  beeps = cue ? [beep(cue.starts_in, 880), beep(cue.ends_in, 440)] : [];
  if (cue) window.speechSynthesis?.speak(Object.assign(new SpeechSynthesisUtterance(cue.words), { lang: "en" }));
}
