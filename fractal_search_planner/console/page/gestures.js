// A mouse, a pen and fingers alike: taps, drags, pinches and the wheel.

const TAP_PIXELS = 8;

/** `onDrag` gets where it began and where it is, and returns true if it has a use for that. Else the view moves. */
export function listen(canvas, view, { onTap, onDrag, onMove }) {
  const pointers = new Map();
  let began = null; // while one pointer has been down alone
  let hasMoved = false;
  const at = (event) => [event.offsetX, event.offsetY];
  const middle = () =>
    [0, 1].map((axis) => [...pointers.values()].reduce((sum, each) => sum + each[axis], 0) / pointers.size);
  const spread = () => [...pointers.values()].reduce((sum, each) => sum + distance(each, middle()), 0);

  canvas.onpointerdown = (event) => {
    if (event.button > 1) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    began = pointers.size === 1 && event.button === 0 ? at(event) : null;
    hasMoved = false;
  };
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    hasMoved ||= !began || distance(began, at(event)) > TAP_PIXELS;
    if (!hasMoved) return;
    const [from, before] = [middle(), spread()];
    pointers.set(event.pointerId, at(event));
    if (!(began && onDrag(began, at(event)))) view.move(from, middle(), before ? spread() / before : 1);
    onMove();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (pointers.delete(event.pointerId) && began && !hasMoved && event.type === "pointerup") onTap(at(event));
    began = null;
  };
  const onWheel = (event) => {
    event.preventDefault();
    view.move(at(event), at(event), Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)));
    onMove();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

export const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
