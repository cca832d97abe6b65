// The lists beside the map.

import { confirm } from "./alerts.js";
import { markChecked } from "./board.js";
import { byId, setButton, setText, syncRows } from "./dom.js";
import { send } from "./link.js";
import { clock, fullName, place, plain, searchedShare, sentence, share } from "./words.js";

const [FEW_ROOMS, MANY_ROOMS] = [5, 100];

export function showRobots({ state }, board) {
  const forAll =
    state.is_halted || state.awaits_start ? state.robots.find((each) => !each.needs_attention)?.reason : "";
  setText(byId("for-all"), `${sentence(forAll ?? "")}.`);
  byId("for-all").hidden = !forAll;
  syncRows(
    byId("robots"),
    "robot-row",
    state.robots,
    (robot) => robot.name,
    (row, robot, part) => {
      const { name, pose, battery } = robot;
      const figures = [
        pose?.[0],
        `${clock(robot.seconds_left)} left`,
        battery !== null && `battery ${searchedShare(battery)}`,
      ];
      const isOfAll = (state.is_halted || state.awaits_start) && !robot.needs_attention;
      row.classList.toggle("needs-attention", robot.needs_attention);
      row.classList.toggle("is-chosen", board.chosen.robot === name);
      part("i").style.background = robot.is_silent || robot.is_taken_out ? "#7c8694" : robot.colour;
      setText(part("b span"), name);
      setText(part(".state"), plain(isOfAll ? state.state : robot.state));
      setText(part(".figures"), figures.filter(Boolean).join(" · "));
      setText(part(".reason"), `${sentence(robot.reason)}.`);
      part(".reason").hidden = !robot.reason || robot.reason === forAll;
      part(".name").onclick = () => board.goTo({ robot: name }, ...(pose ?? []));
      const [label, order] = robot.is_taken_out ? ["Put back", "put_back"] : ["Take out", "take_out"];
      setButton(part(".act"), label, () => send({ do: order, robot: name }));
    },
  );
}

export function showRooms({ survey }, board) {
  const [filter, toggle] = [byId("room-filter"), byId("all-rooms")];
  const all = survey?.rooms ?? [];
  const showsAll = toggle.ariaExpanded === "true";
  const sought = showsAll ? filter.value.trim().toLowerCase() : "";
  const rooms = all
    .filter((room) => fullName(room).toLowerCase().includes(sought))
    .slice(0, showsAll ? MANY_ROOMS : FEW_ROOMS);
  byId("rooms").parentElement.hidden = !all.length;
  filter.hidden = !showsAll;
  setButton(toggle, all.length > FEW_ROOMS && (showsAll ? "Show fewer" : `Show all ${all.length}`), () => {
    toggle.ariaExpanded = String(!showsAll);
  });
  syncRows(byId("rooms"), "room-row", rooms, fullName, (row, room, part) => {
    const searched = room.isChecked ? "checked by a person" : `${searchedShare(room.pod)} searched`;
    row.classList.toggle("is-chosen", board.chosen.room === fullName(room));
    setText(part("b"), room.name);
    setText(
      part("small"),
      [room.floor, `${share(room.left)} left`, room.poa ? searched : "not being searched"].filter(Boolean).join(" · "),
    );
    part(".bar i").style.width = `${100 * room.pod}%`;
    part(".name").onclick = () => board.goToRoom(fullName(room));
    part(".act").onclick = () => markChecked(room);
  });
}

export function showRecord({ record }) {
  const { sightings = [], edits = [], deeds = [] } = record ?? {};
  const closed = sightings.filter((each) => each.state === "dismissed");
  const undo = ({ edit }) => send({ do: "undo", edit });
  showLines(
    "sightings",
    closed.map((each) => ({
      key: each.number,
      text: `${each.number} at ${place(each.floor, each.x, each.y)}: ${each.outcome}`,
      button: ["Confirm", () => confirm(each)],
    })),
  );
  showLines(
    "edits",
    edits.map((each) => ({ key: each.edit, text: each.what, button: ["Undo", () => undo(each)] })),
  );
  showLines(
    "deeds",
    deeds.map(([seconds, text], key) => ({ key, text, time: clock(seconds), button: [] })),
  );
  byId("undo").disabled = !edits.length;
  byId("undo").onclick = () => undo(edits.at(-1));
}

/** The latest comes first. */
function showLines(id, lines) {
  byId(id).parentElement.hidden = !lines.length;
  syncRows(
    byId(id),
    "line-row",
    lines.reverse(),
    (line) => line.key,
    (_, line, part) => {
      setText(part("time"), line.time ?? "");
      setText(part("span"), line.text);
      setButton(part(".act"), ...line.button);
    },
  );
}
