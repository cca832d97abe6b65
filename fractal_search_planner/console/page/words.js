// The planner speaks of services and parameters. The operator has buttons.

const BUTTONS = {
  start: "Start",
  resume: "Resume",
  replan: "Plan again, under More",
  reset: "New search, under More",
  lift_done: "Done",
};
const PHRASES = [
  [/autostart is false/g, "the plan is ready"],
  [/^waiting for search\/start$/, "ready to start"],
  [/raise budget, (or |add)/g, (_, next) => (next === "add" ? "add" : "")],
  [/ of keepout_mask| on search\/team/g, ""],
  [/call search\/(\w+)/g, (whole, name) => (BUTTONS[name] ? `press ${BUTTONS[name]}` : whole)],
  [/search\/(\w+)/g, (whole, name) => BUTTONS[name] ?? whole],
];

export const plain = (text) => PHRASES.reduce((words, [phrase, instead]) => words.replace(phrase, instead), text);

/** A robot's name keeps its case. */
export function sentence(text) {
  return plain(text).replace(/^[a-z](?=[a-z]*\b)/, (first) => first.toUpperCase());
}

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** Rounded down, so that 100% means all. */
export const searchedShare = (share) => `${Math.floor(100 * share + 1e-3)}%`;

export const share = (value) => `${(100 * value).toFixed(value < 0.0995 ? 1 : 0)}%`;

export const place = (floor, x, y) => `(${x.toFixed(1)}, ${y.toFixed(1)})${floor ? ` on ${floor}` : ""}`;

export const fullName = (room) => (room.floor ? `${room.floor}/${room.name}` : room.name);
