// The page holds the latest of each part that the planner sends, and shows nothing else. So all pages agree.

import { showAlerts } from "./alerts.js";
import { Board } from "./board.js";
import { showChart } from "./chart.js";
import { askFirst, byId, setText } from "./dom.js";
import { connect, send } from "./link.js";
import { showRecord, showRobots, showRooms } from "./panels.js";
import { clock, searchedShare, sentence } from "./words.js";

const parts = {};
const arrivals = {}; // of each part, so that a picture which is slow to decode cannot replace a later one
const board = new Board(parts, showSoon);
let isDue = false;

function showSoon() {
  if (!isDue) requestAnimationFrame(show);
  isDue = true;
}

function show() {
  isDue = false;
  board.show();
  showRooms(parts, board);
  showRecord(parts);
  if (!parts.state) return;
  showHeader(parts, showAlerts(parts, board));
  showRobots(parts, board);
  showChart(parts);
}

function showHeader({ state, survey }, questions) {
  const forecast = survey?.forecast.at(-1)?.[1];
  const canResume = state.is_halted || state.is_recalled;
  setText(byId("state"), `${sentence(state.state)}${questions ? ` · ${questions} to answer` : ""}`);
  setText(byId("searched"), searchedShare(state.searched));
  setText(byId("forecast"), forecast && !state.is_halted ? searchedShare(Math.max(forecast, state.searched)) : "–");
  setText(byId("time"), clock(state.seconds));
  byId("start").hidden = !state.awaits_start;
  byId("resume").hidden = !canResume;
  byId("pause").hidden = state.awaits_start || state.is_halted;
  byId("return").hidden = state.is_recalled && !state.is_halted;
  byId("replan").hidden = !state.can_replan;
  document.title = `${questions ? `(${questions}) ` : ""}${sentence(state.state)} · Search console`;
}

async function take(name, part) {
  const arrival = Symbol(name);
  arrivals[name] = arrival;
  for (const picture of part?.maps ?? part?.coverage ?? []) {
    const bytes = Uint8Array.from(atob(picture.png), (letter) => letter.charCodeAt(0));
    picture.image = await createImageBitmap(new Blob([bytes]));
  }
  if (name === "survey" && part) {
    part.rooms = part.rooms.map(([room, floor, poa, pod, left, isChecked]) => ({
      name: room,
      floor,
      poa,
      pod,
      left,
      isChecked,
    }));
    part.rooms.sort((one, other) => other.left - one.left);
  }
  if (arrivals[name] === arrival) parts[name] = part;
  showSoon();
}

function showTrouble(trouble) {
  setText(byId("link"), trouble);
  byId("link").hidden = !trouble;
  document.body.classList.toggle("is-stale", Boolean(trouble));
}

for (const button of document.querySelectorAll("[data-do]")) button.onclick = () => send({ do: button.dataset.do });
byId("more").onclick = () => byId("menu").show();
byId("reset").onclick = () => {
  const question = "Begin a new search? All that has been searched is forgotten, so save the report first.";
  askFirst(question, "Forget it, and begin", () => send({ do: "reset" }));
};
byId("resume").onclick = () => {
  const resume = () => send({ do: "resume" });
  if (parts.state.activity === "target_found")
    askFirst("Was that find a false alarm?", "Dismiss it, and search on", resume);
  else resume();
};
for (const kind of ["click", "input"]) document.querySelector("aside").addEventListener(kind, showSoon);
connect((news) => Promise.all(Object.entries(news).map((entry) => take(...entry))), showTrouble);
