// The chance so far against time, and the forecast.

import { byId, setText } from "./dom.js";
import { clock } from "./words.js";

const [WIDTH, HEIGHT] = [300, 96];
const STEP_SECONDS = 20; // of the time axis, which would otherwise creep

export function showChart({ state, survey, trails }) {
  const forecast = (survey?.forecast ?? []).filter(([seconds]) => seconds > state.seconds);
  const curve = (trails?.curve ?? []).filter(([seconds]) => seconds <= state.seconds);
  const isOver = !forecast.length && curve.at(-1)?.[1] === state.searched;
  const now = isOver ? curve.at(-1) : [state.seconds, state.searched];
  const end = STEP_SECONDS * Math.ceil(Math.max((forecast.at(-1) ?? now)[0], 1) / STEP_SECONDS);
  const at = ([seconds, chance]) => [(WIDTH * seconds) / end, HEIGHT * (1 - chance)];
  const draw = (id, rows) => byId(id).setAttribute("points", rows.map(at).join(" "));
  draw("so-far", [...curve, now]);
  draw("so-far-area", [[0, 0], ...curve, now, [now[0], 0]]);
  draw("to-come", [now, ...forecast]);
  byId("now").setAttribute("transform", `translate(${at(now)})`);
  setText(byId("half-time"), clock(end / 2));
  setText(byId("end-time"), clock(end));
}
