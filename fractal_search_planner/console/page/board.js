// The map: its floors, what is chosen on it, and the tools that edit the search.

import { askFirst, byId, setButton, setText, syncRows } from "./dom.js";
import { distance, listen } from "./gestures.js";
import { send } from "./link.js";
import { paint } from "./paint.js";
import { boundsOf, holds, View } from "./view.js";
import { fullName, place, searchedShare, share } from "./words.js";

const SHAPE_HINT = "Drag a box, or tap its corners.";
const HINTS = {
  area: `Search only here. ${SHAPE_HINT}`,
  keep_out: `Keep the robots out. ${SHAPE_HINT}`,
  hot_spot: "Tap where the target is likely to be.",
  last_seen: "Tap where the target was last seen.",
};
const FINGER = 22; // pixels

export function markChecked(room) {
  const question = `Has a person looked all over ${fullName(room)}? It will count as wholly searched.`;
  askFirst(question, "Mark as checked", () => send({ do: "check", room: fullName(room) }));
}

export class Board {
  chosen = {};
  #tool = null;
  #corners = [];

  constructor(parts, onChange) {
    const canvas = byId("map");
    const zoom = (factor) =>
      this.view.move(...Array(2).fill([canvas.clientWidth / 2, canvas.clientHeight / 2]), factor);
    Object.assign(this, { parts, onChange, view: new View(canvas) });
    listen(canvas, this.view, {
      onTap: (at) => this.#tap(at),
      onDrag: (...ends) => this.#drag(...ends),
      onMove: onChange,
    });
    new ResizeObserver(onChange).observe(canvas);
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.onclick = () => this.#take(this.#tool === button.dataset.tool ? null : button.dataset.tool);
    }
    byId("cancel").onclick = () => this.#take(null);
    byId("zoom-in").onclick = () => zoom(1.6);
    byId("zoom-out").onclick = () => zoom(1 / 1.6);
    byId("fit").onclick = () => Object.assign(this.view, { isFitted: true });
    byId("board").addEventListener("click", onChange);
    addEventListener("keydown", (event) => event.key === "Escape" && this.#take(null));
  }

  show() {
    const { scene, state } = this.parts;
    const maps = scene?.maps ?? [];
    if (!maps.some((each) => each.floor === this.view.floor) && maps.length) {
      this.view.floor = state?.robots.find((each) => each.pose)?.pose[0] ?? maps[0].floor;
    }
    const map = maps.find((each) => each.floor === this.view.floor);
    if (map && this.view.isFitted) this.view.fit(map, maps.length > 1);
    this.#showFloors(maps.length > 1 ? maps : []);
    this.#showHint();
    paint(this.view, this.parts, this.chosen, this.#isDrawing ? { purpose: this.#tool, corners: this.#corners } : null);
  }

  /** Chooses a robot or a room, and puts its place in the middle. */
  goTo(chosen, floor, x, y) {
    this.#take(null);
    this.chosen = chosen;
    if (floor !== undefined) this.view.centreOn(floor, x, y);
    byId("board").scrollIntoView({ block: "end", behavior: "smooth" });
  }

  goToRoom(name) {
    const room = this.parts.scene.rooms.find((each) => fullName(each) === name);
    const [left, bottom, right, top] = boundsOf(room.rings[0]);
    this.goTo({ room: name }, room.floor, (left + right) / 2, (bottom + top) / 2);
  }

  get #isDrawing() {
    return this.#tool === "area" || this.#tool === "keep_out";
  }

  #take(tool) {
    [this.#tool, this.#corners, this.chosen] = [tool, [], {}];
    this.onChange();
  }

  #showFloors(maps) {
    const { survey, state } = this.parts;
    syncRows(
      byId("floors"),
      "floor-row",
      maps,
      (map) => map.floor,
      (row, { floor }, part) => {
        const robots = state?.robots.filter((each) => each.pose?.[0] === floor).length ?? 0;
        const left = survey?.floors[floor];
        setText(part("b"), `${floor}${robots ? ` · ${robots} robot${robots > 1 ? "s" : ""}` : ""}`);
        setText(part("small"), left === undefined ? "" : `${share(left)} left`);
        row.setAttribute("aria-pressed", floor === this.view.floor);
        row.onclick = () => {
          this.#take(this.#tool);
          Object.assign(this.view, { floor, isFitted: true });
        };
      },
    );
  }

  #showHint() {
    const room = this.parts.survey?.rooms.find((each) => fullName(each) === this.chosen.room);
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.setAttribute("aria-pressed", button.dataset.tool === this.#tool);
    }
    this.view.canvas.classList.toggle("has-tool", Boolean(this.#tool));
    byId("hint").hidden = !(this.#tool || room);
    setText(
      byId("hint").firstElementChild,
      room ? `${room.name}: ${searchedShare(room.pod)} searched` : (HINTS[this.#tool] ?? ""),
    );
    if (room) setButton(byId("apply"), "Mark checked", () => markChecked(room));
    else setButton(byId("apply"), this.#corners.length > 2 && "Apply", () => this.#apply({ polygon: this.#corners }));
  }

  async #apply(details, tool = this.#tool, floor = this.view.floor) {
    const corners = this.#corners;
    this.#take(null); // at once, so that a double tap is not two edits
    if (!(await send({ do: tool, floor, ...details })) && corners.length && floor === this.view.floor) {
      [this.#tool, this.#corners] = [tool, corners];
    }
  }

  #tap(at) {
    const { view, parts } = this;
    const [x, y] = view.toFloor(...at);
    const { floor } = view;
    if (this.#isDrawing) {
      if (this.#corners.every((corner) => distance(view.toScreen(...corner), at) > FINGER / 2))
        this.#corners.push([x, y]);
    } else if (this.#tool === "hot_spot") {
      this.#apply({ x, y });
    } else if (this.#tool === "last_seen") {
      const question = `The target was seen at ${place(floor, x, y)}. What was searched near there before then will not count.`;
      askFirst(
        question,
        "Search from there",
        (minutes) => this.#apply({ x, y, ago: 60 * minutes }, "last_seen", floor),
        true,
      );
    } else {
      const isUnder = ({ pose }) => pose?.[0] === floor && distance(view.toScreen(pose[1], pose[2]), at) < FINGER;
      const robot = parts.state?.robots.find(isUnder);
      const room = parts.scene?.rooms.findLast((each) => each.floor === floor && holds(each.rings, [x, y]));
      this.chosen = robot ? { robot: robot.name } : room ? { room: fullName(room) } : {};
    }
    this.onChange();
  }

  #drag(from, to) {
    if (!this.#isDrawing) return false;
    const [[left, top], [right, bottom]] = [from, to].map((at) => this.view.toFloor(...at));
    this.#corners = [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
    ];
    return true;
  }
}
