// The map's clickable layer, its keys and its zoom.
//
// The picture is replaced whenever the network changes. The targets lie over it and stay, so that
// neither a click nor the keyboard's focus is lost to a redraw.

import { byId, parseSvg, svg } from "./dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1.4, "=": 1.4, "-": 1 / 1.4, 0: 0 };
const MOST_ZOOM = 12;

export class NetworkMap {
  // `on` has the handlers: point(item), leave(), press(item) and clear().
  constructor(on) {
    this.on = on;
    this.root = byId("map");
    this.root.addEventListener("keydown", (event) => this.key(event));
    this.root.addEventListener("click", (event) => {
      if (event.target === this.root && !this.dragged) on.clear();
    });
    this.root.addEventListener("pointerdown", (event) => {
      [this.pressed, this.dragged] = [event, false];
    });
    this.root.addEventListener("pointermove", (event) => this.drag(event));
    this.root.addEventListener("wheel", (event) => {
      event.preventDefault();
      const screen = new DOMPoint(event.clientX, event.clientY);
      this.zoom(1.002 ** -event.deltaY, screen.matrixTransform(this.root.getScreenCTM().inverse()));
    }, { passive: false });
  }

  build(chart) {
    this.chart = chart;
    this.items = new Map();
    const target = (item, tag, attributes) => {
      item.node = svg(tag, { ...attributes, class: "target", role: "button", tabindex: 0 });
      item.node.dataset.key = item.key;
      for (const name of ["pointerenter", "focus"]) {
        item.node.addEventListener(name, () => this.on.point(item));
      }
      for (const name of ["pointerleave", "blur"]) item.node.addEventListener(name, this.on.leave);
      item.node.addEventListener("click", () => this.dragged || this.on.press(item));
      this.items.set(item.key, item);
      return item.node;
    };
    const r = chart.radius + 6;
    byId("backdrop").replaceChildren(...parseSvg(chart.backdrop).children);
    // Switches come first, for Tab. The links end short of them, and so take none of their clicks.
    byId("targets").replaceChildren(
      ...chart.switches.map((item) => target(item, "circle", { cx: item.x, cy: item.y, r })),
      ...chart.links.map((item) => target(item, "path", { d: item.path })),
    );
    this.look(1, chart.size[0] / 2, chart.size[1] / 2);
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const item = this.items.get(event.target.dataset.key);
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (!item) return;
    if (!item.ends || !item.ends.includes(this.hub?.key)) {
      this.hub = item.ends ? this.items.get(item.ends[0]) : item;
    }
    if (key === "Enter" || key === " ") event.repeat || this.on.press(item);
    else if (key in ARROWS) this.visit(this.nearest(this.hub, ...ARROWS[key]) ?? this.hub);
    else if (key in ZOOMS) this.zoom(ZOOMS[key], this.hub);
    else if (key === "l") {
      const links = this.chart.links.filter((link) => link.ends.includes(this.hub.key));
      links[(links.indexOf(item) + 1) % links.length]?.node.focus();
    } else return;
    event.preventDefault();
  }

  visit(item) {
    item.node.focus();
    this.look(this.scale, item.x, item.y);
  }

  // The nearest switch in a direction, where straying sideways counts double.
  nearest(from, dx, dy) {
    let [best, least] = [null, Infinity];
    for (const item of this.chart.switches) {
      const [x, y] = [item.x - from.x, item.y - from.y];
      const [ahead, aside] = [x * dx + y * dy, Math.abs(x * dy - y * dx)];
      if (ahead > 1 && ahead + 2 * aside < least) [best, least] = [item, ahead + 2 * aside];
    }
    return best;
  }

  zoom(factor, { x, y }) {
    const scale = Math.min(MOST_ZOOM, Math.max(1, this.scale * factor));
    const keep = this.scale / scale;
    this.look(scale, x + (this.x - x) * keep, y + (this.y - y) * keep);
  }

  drag(event) {
    if (event.buttons !== 1 || this.scale === 1 || !this.pressed) return;
    this.dragged ||= Math.hypot(event.x - this.pressed.x, event.y - this.pressed.y) > 4;
    const { a } = this.root.getScreenCTM();
    this.look(this.scale, this.x - event.movementX / a, this.y - event.movementY / a);
  }

  look(scale, x, y) {
    const [width, height] = this.chart.size;
    const [w, h] = [width / scale, height / scale];
    this.scale = scale;
    this.x = Math.min(width - w / 2, Math.max(w / 2, x));
    this.y = Math.min(height - h / 2, Math.max(h / 2, y));
    this.root.setAttribute("viewBox", `${this.x - w / 2} ${this.y - h / 2} ${w} ${h}`);
  }
}
