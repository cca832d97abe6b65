// The link to the console's server. It is given up and made anew as soon as it falls silent.

import { toast } from "./dom.js";
import { sentence } from "./words.js";

const SILENT_MS = 1500;
const LOADING_MS = 20_000; // for a message that is still on its way over a slow link
const RETRY_MS = 500;
const PLANNER_SILENT_SECONDS = 2;
const STALE = "What you see is out of date.";

/** `onTrouble` gets what is wrong, or nothing. */
export function connect(onParts, onTrouble) {
  const socket = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  const lost = () => onTrouble(`The link is lost, and the robots may still be driving. ${STALE} Trying again…`);
  let timers = [setTimeout(again, 4 * SILENT_MS)];

  function watch(patience) {
    timers.forEach(clearTimeout);
    timers = [setTimeout(lost, SILENT_MS), setTimeout(again, patience)];
  }

  async function again() {
    timers.forEach(clearTimeout);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    lost();
    const answer = await fetch("icon.svg", { signal: AbortSignal.timeout(SILENT_MS) }).catch(() => null);
    if (answer?.status === 403)
      onTrouble(`The console has been restarted. Open the new address that it printed. ${STALE}`);
    else setTimeout(() => connect(onParts, onTrouble), RETRY_MS);
  }

  socket.onopen = () => watch(LOADING_MS);
  socket.onclose = again;
  socket.onmessage = ({ data }) => {
    const { silence, ...parts } = JSON.parse(data);
    socket.send("");
    watch(LOADING_MS / 3);
    onTrouble(
      silence > PLANNER_SILENT_SECONDS ? `The planner has said nothing for ${Math.round(silence)} s. ${STALE}` : "",
    );
    onParts(parts);
  };
}

/** A command is never kept for later, since by then it may be the wrong one. */
export async function send(command) {
  const request = { method: "POST", body: JSON.stringify(command), signal: AbortSignal.timeout(12_000) };
  const answer = await fetch("command", request)
    .then((response) => response.json())
    .catch(() => ({ ok: false, message: "no answer came, so that may not have been done" }));
  toast(`${sentence(answer.message)}.`, !answer.ok);
  return answer.ok;
}
