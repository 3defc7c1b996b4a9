// The rule of every page: nothing is live unless the mibci that served the page has just been heard from.

let server = null;
let trustedUntil = 0;

export const trusted = () => performance.now() < trustedUntil;

// What mibci said at this moment holds for so many seconds.
export function trust(seconds, moment = performance.now()) {
  trustedUntil = moment + 1000 * seconds;
}

// An answer from another mibci on the same port loads the page afresh, so nothing of the last one is left.
export async function ask(action, message = null, seconds = null) {
  const signal = seconds && AbortSignal.timeout(1000 * seconds);
  const response = await fetch(action, { method: "POST", body: JSON.stringify(message), signal });
  const name = response.headers.get("Mibci-Server");
  if (name !== (server ??= name)) {
    trust(0);
    location.reload();
    await new Promise(() => {});
  }
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Names come from streams and bundles, so they only ever enter a page as text.
export function write(id, text) {
  const element = document.getElementById(id);
  if (element.textContent !== text) element.textContent = text;
}
