// The last minute's outages on a logarithmic scale, and the list of events.

import { byId, html, show, svg } from "./dom.js";

const SIGNS = { fail: "✕", restore: "↺", outage: "▮", path: "→", note: "•" };
const [LEFT, RIGHT, FLOOR, SPAN] = [44, 346, 74, 60];
const height = (ms) => 18 * Math.min(3.3, Math.max(0.15, Math.log10(ms)));
const duration = (ms) => (ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

function strip(events, now, measured) {
  const text = (x, y, words, anchor, kind = "") =>
    svg("text", { x, y, "text-anchor": anchor, class: kind }, words);
  const rule = (y) => svg("line", { x1: LEFT, x2: RIGHT + 14, y1: y, y2: y });
  const parts = [rule(FLOOR), text(LEFT, 100, `${SPAN} s ago`, "start"), text(360, 100, "now", "end")];
  for (const ms of measured ? [10, 100, 1000] : []) {
    const y = FLOOR - height(ms);
    parts.push(rule(y), text(LEFT - 5, y + 4, duration(ms).replace(".0", ""), "end"));
  }
  const labelled = [];
  const recent = events.filter((event) => now - event.time < SPAN);
  for (const event of recent.sort((a, b) => (b.ms ?? 0) - (a.ms ?? 0))) {
    const x = RIGHT - ((now - event.time) / SPAN) * (RIGHT - LEFT);
    if (event.kind === "outage") {
      const y = FLOOR - height(event.ms);
      parts.push(svg("rect", { x: x - 3, y, width: 6, height: FLOOR - y, rx: 1.5 }));
      if (labelled.some(([x2, y2]) => Math.abs(x2 - x) < 40 && Math.abs(y2 - y) < 13)) continue;
      labelled.push([x, y]);
      parts.push(text(Math.min(x, RIGHT - 8), y - 4, duration(event.ms), "middle", "value"));
    } else if (event.kind === "fail" || event.kind === "restore") {
      parts.push(text(x, FLOOR + 14, SIGNS[event.kind], "middle", event.kind));
    }
  }
  return parts;
}

function row(event) {
  const clock = new Date(event.time * 1000).toTimeString().slice(0, 8);
  const sign = html("b", { "aria-hidden": true }, SIGNS[event.kind]);
  return html("li", { class: event.kind }, html("time", {}, clock), sign, html("span", {}, event.text));
}

export function showTimeline(events, now, measured) {
  byId("strip").setAttribute("viewBox", measured ? "0 0 360 104" : "0 68 360 36");
  byId("strip").replaceChildren(...strip(events, now, measured));
  show("events", events, () => events.map(row).reverse());
}
