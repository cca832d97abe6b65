// One floor of the search. No state is told by its colour alone.

import { INK, Pen } from "./pen.js";
import { boundsOf } from "./view.js";
import { fullName } from "./words.js";

const GREY = "#7c8694";
const LABELLED_SCALE = 14; // pixels to the metre
const SHAPES = {
  area: { stroke: "#0b63a8", width: 2.5, dash: [8, 6] },
  keep_out: { stroke: "#4b2d73", fill: "#4b2d7333", width: 2 },
};
const SIGHTINGS = { open: ["?", "#a3218e"], confirmed: ["✓", "#00694e"], dismissed: ["×", GREY] };
const MARKS = { spot: "hot spot", witness: "last seen" };

export function paint(view, { scene, survey, routes, trails, record, state }, chosen, draft) {
  const pen = new Pen(view);
  const here = (items) => (items ?? []).filter((each) => each.floor === view.floor);
  if (!scene) return;
  for (const map of here(scene.maps)) pen.picture(map, "source-over");
  for (const coverage of here(survey?.coverage)) pen.picture(coverage, "multiply");
  for (const shape of here(record?.shapes)) pen.lines(shape.rings, SHAPES[shape.purpose], true);
  for (const piece of here(trails?.obstacles)) pen.dots(places(piece.rows), 2, { stroke: "#b3261e", width: 1.5 });
  for (const robot of state?.robots ?? []) {
    const alpha = chosen.robot && chosen.robot !== robot.name ? 0.3 : 1;
    const trail = trails?.robots.find((each) => each.name === robot.name);
    for (const piece of here(trail?.track))
      pen.lines([places(piece.rows)], { stroke: robot.colour, width: 1, alpha: alpha / 2 });
    for (const piece of here(trail?.looks))
      pen.dots(places(piece.rows), markSize(view) * 0.8, { fill: robot.colour, alpha });
    if (routes?.[robot.name]) paintRoute(pen, robot, routes[robot.name], alpha);
  }
  paintRooms(pen, here(scene.rooms), survey?.rooms ?? [], chosen.room);
  for (const { name, at } of scene.lifts)
    if (at[0] === view.floor) paintBadge(pen, at.slice(1, 3), "↕", INK, `lift ${name}`);
  for (const [kind, floor, x, y] of record?.marks ?? [])
    if (floor === view.floor) paintBadge(pen, [x, y], "!", "#a85400", MARKS[kind]);
  for (const each of here(record?.sightings))
    paintBadge(pen, [each.x, each.y], ...SIGHTINGS[each.state], `sighting ${each.number}`);
  for (const robot of state?.robots ?? [])
    if (robot.pose?.[0] === view.floor) paintRobot(pen, robot, robot.name === chosen.robot);
  if (draft) {
    pen.lines([draft.corners], SHAPES[draft.purpose], true);
    pen.dots(draft.corners, 5, { fill: "white", stroke: INK });
  }
  paintScale(pen, view);
}

const places = (rows) => rows.map((row) => row.slice(1));
const markSize = (view) => Math.min(Math.max(view.scale / 5, 1.5), 4);

function paintRoute(pen, robot, route, alpha) {
  const { view } = pen;
  const size = markSize(view);
  for (const { floor, rows } of route.path) {
    const ahead = places(rows.filter(([point]) => point > robot.reached));
    if (floor !== view.floor || !ahead.length) continue;
    const line = rows[0][0] <= robot.reached && robot.pose?.[0] === floor ? [robot.pose.slice(1, 3), ...ahead] : ahead;
    pen.lines([line], { stroke: "white", width: size, alpha: alpha * 0.7 });
    pen.lines([line], { stroke: robot.colour, width: Math.max(size / 2, 1), alpha });
  }
  const stops = route.stops.filter(
    ([point, floor]) => point > robot.searched && point >= robot.reached && floor === view.floor,
  );
  const style = { stroke: robot.colour, fill: "white", width: size / 2.5, alpha };
  for (const [, , x, y, yaw] of robot.has_camera ? stops : []) pen.tick([x, y], yaw, 3 * size, style);
  pen.dots(
    stops.map((stop) => stop.slice(2, 4)),
    size,
    style,
  );
}

function paintRooms(pen, rooms, figures, chosenName) {
  const checked = new Set(figures.filter((each) => each.isChecked).map(fullName));
  for (const room of rooms) {
    const [left, bottom, right, top] = boundsOf(room.rings[0]);
    const isChosen = fullName(room) === chosenName;
    const words = checked.has(fullName(room)) ? `✓ ${room.name}` : room.name;
    if (isChosen) pen.lines(room.rings, { stroke: "#0b63a8", width: 4 }, true);
    pen.text(words, [(left + right) / 2, (bottom + top) / 2], {
      weight: 500,
      room: isChosen ? Infinity : (right - left) * pen.view.scale,
    });
  }
}

function paintBadge(pen, point, sign, fill, label) {
  pen.dots([point], 10, { fill, stroke: "white" });
  pen.text(sign, point, { fill: "white", halo: false, size: 13, weight: 700, down: 1 });
  if (fill !== GREY && pen.view.scale >= LABELLED_SCALE) pen.text(label, point, { down: 19, size: 11 });
}

function paintRobot(pen, robot, isChosen) {
  const [, x, y, yaw] = robot.pose;
  const radius = Math.max(robot.radius * pen.view.scale, 7);
  const remark = robot.is_silent ? " (silent)" : robot.is_taken_out ? " (out)" : "";
  if (isChosen) pen.dots([[x, y]], radius + 6, { stroke: INK });
  pen.dots([[x, y]], radius, { fill: remark ? GREY : robot.colour, stroke: "white" });
  pen.tick([x, y], yaw, radius, { stroke: "white" });
  pen.text(`${robot.needs_attention ? "⚠ " : ""}${robot.name}${remark}`, [x, y], { down: -radius - 9, weight: 700 });
}

function paintScale(pen, view) {
  const power = 10 ** Math.floor(Math.log10(110 / view.scale));
  const metres = power * [5, 2, 1].find((each) => each * power * view.scale <= 110);
  const [x, y] = view.toFloor(16, view.canvas.clientHeight - 14);
  pen.lines(
    [
      [
        [x, y],
        [x + metres, y],
      ],
    ],
    { stroke: INK },
  );
  pen.text(`${Number(metres.toPrecision(1))} m`, [x + metres / 2, y], { down: -10, size: 11 });
}
