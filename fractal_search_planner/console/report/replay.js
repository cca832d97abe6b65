// Drives the robots along their tracks again. What was searched is known only for the end, so it is hidden meanwhile.

const REPLAY_SECONDS = 20;
const controls = document.getElementById("replay");
const pieces = [...document.querySelectorAll(".piece")].map((piece) => {
  const line = piece.querySelector("polyline");
  const times = piece.dataset.times.split(" ").map(Number);
  const points = line.getAttribute("points").trim().split(" ");
  return { line, times, points, body: piece.querySelector(".body"), isLast: "isLast" in piece.dataset };
});

function showAt(time, isTheEnd) {
  for (const { line, times, points, body, isLast } of pieces) {
    const next = isTheEnd ? -1 : times.findIndex((each) => each > time);
    const driven = next < 0 ? [...points] : points.slice(0, next);
    if (next > 0) {
      const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
      const [from, to] = [points[next - 1], points[next]].map((each) => each.split(",").map(Number));
      driven.push(from.map((value, axis) => value + share * (to[axis] - value)).join());
    }
    line.setAttribute("points", driven.join(" "));
    body.setAttribute("transform", `translate(${driven.at(-1) ?? points[0]})`);
    body.setAttribute("display", next > 0 || (next < 0 && isLast) ? "inline" : "none");
  }
  for (const mark of document.querySelectorAll("[data-at]")) {
    mark.setAttribute("display", isTheEnd || Number(mark.dataset.at) <= time ? "inline" : "none");
  }
  document.body.classList.toggle("is-replaying", !isTheEnd);
}

function setUp([button, slider, clock]) {
  const end = Number(slider.max);
  let timer = null;
  const play = (isOn) => {
    clearInterval(timer);
    timer = isOn ? setInterval(() => goTo(slider.valueAsNumber + end / REPLAY_SECONDS / 25), 40) : null;
    button.textContent = isOn ? "Pause" : "Replay";
  };
  const goTo = (time) => {
    slider.value = time;
    const seconds = Math.round(slider.valueAsNumber);
    clock.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    showAt(time, time >= end);
    if (time >= end) play(false);
  };
  button.addEventListener("click", () => {
    if (slider.valueAsNumber >= end) goTo(0);
    play(timer === null);
  });
  slider.addEventListener("input", () => goTo(slider.valueAsNumber));
  addEventListener("beforeprint", () => goTo(end));
  goTo(end);
  controls.hidden = false;
}

if (controls) setUp(controls.children);
