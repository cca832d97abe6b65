// Marks on the canvas. Their places are in metres, and their sizes in pixels.

export const INK = "#1c2430";

export class Pen {
  constructor(view) {
    const { canvas } = view;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((each) =>
      Math.round(each * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.view = view;
    this.context = canvas.getContext("2d", { alpha: false });
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(this.context, { lineJoin: "round", lineCap: "round", textAlign: "center", textBaseline: "middle" });
    this.context.fillStyle = "#e6e9ed";
    this.context.fillRect(0, 0, width, height);
    const [x, y] = view.toScreen(0, 0);
    this.at = (across, up) => [x + across * view.scale, y - up * view.scale];
  }

  picture({ origin: [x, y, yaw], size, image }, blend) {
    const { context } = this;
    const [width, height] = size.map((metres) => metres * this.view.scale);
    context.save();
    context.translate(...this.at(x, y));
    context.rotate(-yaw);
    context.globalCompositeOperation = blend;
    context.imageSmoothingEnabled = width * devicePixelRatio < 3 * image.width;
    context.imageSmoothingQuality = "medium";
    context.drawImage(image, 0, -height, width, height);
    context.restore();
  }

  lines(lines, style, isClosed = false) {
    this.context.beginPath();
    for (const points of lines) {
      for (const [index, point] of points.entries()) this.context[index ? "lineTo" : "moveTo"](...this.at(...point));
      if (isClosed) this.context.closePath();
    }
    this.#finish(style);
  }

  dots(points, radius, style) {
    this.context.beginPath();
    for (const [x, y] of points.map((point) => this.at(...point))) {
      this.context.moveTo(x + radius, y);
      this.context.arc(x, y, radius, 0, 2 * Math.PI);
    }
    this.#finish(style);
  }

  /** From a point along its yaw. */
  tick([x, y], yaw, pixels, style) {
    const metres = pixels / this.view.scale;
    this.lines(
      [
        [
          [x, y],
          [x + metres * Math.cos(yaw), y + metres * Math.sin(yaw)],
        ],
      ],
      style,
    );
  }

  text(words, point, { down = 0, size = 12, weight = 600, fill = INK, halo = true, room = Infinity } = {}) {
    const { context } = this;
    const [x, y] = this.at(...point);
    Object.assign(context, {
      font: `${weight} ${size}px system-ui, sans-serif`,
      fillStyle: fill,
      strokeStyle: "#fffd",
      lineWidth: 3,
    });
    if (context.measureText(words).width > room) return;
    if (halo) context.strokeText(words, x, y + down);
    context.fillText(words, x, y + down);
  }

  #finish({ fill, stroke, width = 2, alpha = 1, dash = [] }) {
    const { context } = this;
    context.save();
    Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, globalAlpha: alpha });
    context.setLineDash(dash);
    if (fill) context.fill("evenodd");
    if (stroke) context.stroke();
    context.restore();
  }
}
