// Which part of which floor is on the canvas. Places are in that floor's own metres, with y up.

const MARGIN = 16; // pixels
const TABS = 52;

export function cornersOf({ origin: [x, y, yaw], size: [width, height] }) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [0, width].flatMap((across) =>
    [0, height].map((up) => [x + across * cos - up * sin, y + across * sin + up * cos]),
  );
}

export function boundsOf(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function holds(rings, [x, y]) {
  const sides = rings.flatMap((ring) => ring.map((corner, index) => [corner, ring.at(index - 1)]));
  const crossed = sides.filter(
    ([[x1, y1], [x2, y2]]) => y1 > y !== y2 > y && x < x1 + ((y - y1) / (y2 - y1)) * (x2 - x1),
  );
  return crossed.length % 2 === 1;
}

export class View {
  floor = null;
  centre = [0, 0];
  scale = 20; // pixels to the metre
  isFitted = true; // It then follows the map and the window as they change.

  constructor(canvas) {
    this.canvas = canvas;
  }

  toScreen(x, y) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 - (y - this.centre[1]) * this.scale];
  }

  toFloor(across, down) {
    const { clientWidth, clientHeight } = this.canvas;
    return [
      this.centre[0] + (across - clientWidth / 2) / this.scale,
      this.centre[1] - (down - clientHeight / 2) / this.scale,
    ];
  }

  fit(map, hasTabs) {
    const [left, bottom, right, top] = boundsOf(cornersOf(map));
    const taken = hasTabs ? TABS : 0;
    const [width, height] = [this.canvas.clientWidth - 2 * MARGIN, this.canvas.clientHeight - 2 * MARGIN - taken];
    this.scale = Math.max(Math.min(width / (right - left), height / (top - bottom)), 0.01);
    this.centre = [(left + right) / 2, (bottom + top) / 2 + taken / 2 / this.scale];
  }

  /** What was at `from` on the canvas goes to `to`. */
  move(from, to, factor = 1) {
    const held = this.toFloor(...from);
    this.scale = Math.min(Math.max(this.scale * factor, 0.01), 400);
    const under = this.toFloor(...to);
    this.centre = this.centre.map((value, axis) => value + held[axis] - under[axis]);
    this.isFitted = false;
  }

  centreOn(floor, x, y) {
    Object.assign(this, { floor, centre: [x, y], scale: Math.max(this.scale, 15), isFitted: false });
  }
}
