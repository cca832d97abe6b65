// What needs the operator now: finds, requests for a lift, open sightings, and faults.

import { askFirst, byId, setButton, setText, syncRows } from "./dom.js";
import { send } from "./link.js";
import { place, sentence, share } from "./words.js";

export function confirm({ number }) {
  askFirst(`Is sighting ${number} the target?`, "It is the target", () => send({ do: "confirm", sighting: number }));
}

function dismiss({ number }) {
  const question = `Is sighting ${number} not the target? Further reports of that place will be ignored.`;
  askFirst(question, "Dismiss it", () => send({ do: "dismiss", sighting: number }));
}

function ofSighting(sighting) {
  const { number, floor, x, y, state, chance, seen_by: seenBy } = sighting;
  const isOpen = state === "open";
  return {
    key: number,
    kind: isOpen ? "sighting" : "find",
    title: isOpen ? `Sighting ${number}: ${share(chance)} likely` : `Found at ${place(floor, x, y)}`,
    detail: isOpen ? `at ${place(floor, x, y)}, by ${seenBy.join(", ")}` : `Sighting ${number}, ${sighting.outcome}`,
    at: [floor, x, y],
    yes: isOpen ? ["Confirm", () => confirm(sighting)] : [],
    no: ["Dismiss", () => dismiss(sighting)],
  };
}

function ofLift({ words, robot, number }) {
  const answer = () => send({ do: "lift_done", robot, number });
  return {
    key: `lift ${number}`,
    kind: "lift",
    title: "A robot needs a lift",
    detail: `${sentence(words)}.`,
    yes: ["Done", answer],
  };
}

export function showAlerts({ state, record }, board) {
  const alerts = [
    ...(state.lift_request ? [ofLift(state.lift_request)] : []),
    ...(record?.sightings ?? []).filter((each) => each.state !== "dismissed").map(ofSighting),
    ...[...state.problems, ...state.notes].map((text, index) => ({
      key: `note ${index}`,
      kind: "note",
      detail: `${sentence(text)}.`,
    })),
  ];
  syncRows(
    byId("alerts"),
    "alert-row",
    alerts,
    (alert) => alert.key,
    (row, alert, part) => {
      row.dataset.kind = alert.kind;
      setText(part("b"), alert.title ?? "");
      setText(part("small"), alert.detail);
      part(".name").onclick = () => alert.at && board.goTo({}, ...alert.at);
      setButton(part(".yes"), ...(alert.yes ?? []));
      setButton(part(".no"), ...(alert.no ?? []));
    },
  );
  return alerts.filter((alert) => alert.kind === "lift" || alert.kind === "sighting").length;
}
