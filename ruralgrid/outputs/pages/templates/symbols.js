"use strict";
/* Symbols, colours and numbers, shared by the map and its legend. Shapes are drawn about 0,0 with a radius of 1. */

const ALARM = "#e4002b";
const SHAPES = {
  circle: "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0Z",
  ring: "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0Z",
  square: "M-.9-.9H.9V.9H-.9Z",
  diamond: "M0-1.25L1.25 0L0 1.25L-1.25 0Z",
  triangle: "M0-1.3L1.2.85H-1.2Z",
  house: "M0-1.2L1-.25V.95H-1V-.25Z",
  hut: "M0-1.2L1-.25V.95H-1V-.25Z",
  saltire: "M-.6-1.15L0-.55L.6-1.15L1.15-.6L.55 0L1.15.6L.6 1.15L0 .55L-.6 1.15L-1.15.6L-.55 0L-1.15-.6Z",
};
const HOLLOW = ["ring", "hut"];
/* Customers other than plain households are discs with a white emblem. Emblems and badges are drawn in a square of 24. */
const EMBLEMS = {
  clinic: "M11 6h2v5h5v2h-5v5h-2v-5H6v-2h5Z",
  school: "M12 8Q9 6 5.5 7v9q3.5-1 6.5 1q3-2 6.5-1V7Q15 6 12 8v9",
  mill: "M12 8a4 4 0 1 0 .01 0M12 5v3M12 16v3M5 12h3M16 12h3M7 7l2 2M15 15l2 2M7 17l2-2M15 9l2-2",
  shop: "M7 10h10v8H7ZM9.5 10a2.5 4 0 0 1 5 0",
  worship: "M7 18v-6q0-4 5-7q5 3 5 7v6ZM12 18v-4",
  pump: "M12 5c2 3 4 5.5 4 8.5a4 4 0 0 1-8 0c0-3 2-5.5 4-8.5Z",
  workshop: "M7 17l7-7M11 6l7 7",
  tower: "M8.5 19L12 9l3.5 10M8 6q-2 3 0 6M16 6q2 3 0 6",
  household: "M12 6l5.5 5v6.5h-11V11Z",
  customer: "M12 6l6 6l-6 6l-6-6Z",
};
const BADGES = {
  pv: "M12 8.5a3.5 3.5 0 1 0 .01 0M12 3v2M12 19v2M3 12h2M19 12h2M5.6 5.6L7 7M17 17l1.4 1.4M5.6 18.4L7 17M17 7l1.4-1.4",
  wind: "M12 21V10V3M12 10l6 4M12 10l-6 4M9 21h6",
  hydro: "M12 4c3 4 5.5 6.5 5.5 10a5.5 5.5 0 0 1-11 0c0-3.5 2.5-6 5.5-10Z",
  genset: "M4 9h16v9H4ZM16 9V5h3M8 12v3M12 12v3",
  battery: "M4 8h14v9H4ZM21 11v3M8 11v3M12 11v3",
  inverter: "M4 12c3-9 5-6 8 0s5 9 8 0",
  grid: "M7 21l5-18l5 18M6 8h12M5 13h14",
  intake: "M4 9q2-3 4 0t4 0t4 0t4 0M4 15q2-3 4 0t4 0t4 0t4 0",
  star: "M12 4l2.4 5.4l5.6.6l-4.2 3.8l1.2 5.7l-5-3l-5 3l1.2-5.7L4 10l5.6-.6Z",
};

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child != null && child !== false));
  return made;
}

function drawing(viewBox, attributes) {
  const svg = L.SVG.create("svg"), path = L.SVG.create("path");
  svg.setAttribute("viewBox", viewBox);
  for (const [name, value] of Object.entries(attributes)) path.setAttribute(name, value);
  svg.append(path);
  return svg;
}

function badge(shape, colour) {
  const made = element("span", EMBLEMS[shape] ? "badge round" : "badge", drawing("0 0 24 24", { d: BADGES[shape] || EMBLEMS[shape] }));
  made.style.background = colour;
  return made;
}

function strokeOf(layer) {
  return layer.dotted ? { dashArray: "0.1 8" } : layer.dashed ? { dashArray: "7 5", lineCap: "butt" } : {};
}

/* A layer's symbol, for the legend. */
function swatch(layer, colour) {
  const type = layer.rows[0][0], box = "-10 -10 20 20";
  let made;
  if (type.endsWith("Polygon")) {
    made = drawing(box, { d: "M-7-5H7V5H-7Z", fill: colour, "fill-opacity": layer.fill, stroke: colour });
  } else if (type.endsWith("String")) {
    const { dashArray = "none", lineCap = "round" } = strokeOf(layer);
    made = drawing(box, { d: "M-8 0H9", stroke: colour, "stroke-width": layer.size || 2.5, "stroke-dasharray": dashArray, "stroke-linecap": lineCap });
  } else if (layer.shape === "alarm") {
    made = element("span", "alarm", "!");
  } else if (BADGES[layer.shape] || EMBLEMS[layer.shape]) {
    made = badge(layer.shape, colour);
    if (layer.halo) made.style.boxShadow = `0 0 0 2px ${layer.halo}`;
  } else {
    const paint = HOLLOW.includes(layer.shape) ? { fill: "#fff", stroke: colour, "stroke-width": 0.45 } : { fill: colour };
    made = drawing(box, { d: SHAPES[layer.shape], transform: `scale(${Math.min(layer.size || 5, 6) + 0.5})`, ...paint });
  }
  return element("span", "swatch", made);
}

function rampRgb(ramp, share) {
  const at = Math.min(Math.max(share, 0), 1) * (ramp.length - 1), index = Math.min(Math.floor(at), ramp.length - 2);
  const band = (colour, n) => parseInt(colour.substr(1 + 2 * n, 2), 16);
  return [0, 1, 2].map((n) => Math.round(band(ramp[index], n) * (index + 1 - at) + band(ramp[index + 1], n) * (at - index)));
}

function colourOf(scale, value) {
  if (scale.classes) return scale.classes.find(([name]) => name === value)?.[1];
  return `rgb(${rampRgb(scale.ramp, (value - scale.low) / (scale.high - scale.low || 1))})`;
}

function figure(value) {
  if (typeof value === "boolean") return value ? tr("yes") : tr("no");
  if (typeof value !== "number") return String(value);
  return localMarks(value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }));
}

/* A point on Leaflet's canvas, in any of the shapes. One canvas keeps thousands of them smooth. */
const OUTLINES = Object.fromEntries(Object.entries({ ...SHAPES, ...EMBLEMS }).map(([name, d]) => [name, new Path2D(d)]));
const ShapeMarker = L.CircleMarker.extend({
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const pen = this._renderer._ctx, { shape, color, halo } = this.options, radius = this._radius, ring = HOLLOW.includes(shape);
    const outline = OUTLINES[EMBLEMS[shape] ? "circle" : shape];
    pen.save();
    pen.translate(this._point.x, this._point.y);
    pen.scale(radius, radius);
    pen.setLineDash([]);
    pen.globalAlpha = 1;
    if (halo) Object.assign(pen, { strokeStyle: halo, lineWidth: 0.65 }).stroke(outline);
    pen.lineWidth = ring ? 0.55 : Math.min(0.5, 1.8 / radius);
    pen.fillStyle = ring ? "#fff" : color;
    pen.strokeStyle = ring ? color : "#fff";
    if (!ring) pen.stroke(outline);
    pen.fill(outline);
    if (ring) pen.stroke(outline);
    if (EMBLEMS[shape]) {
      pen.transform(1 / 11, 0, 0, 1 / 11, -12 / 11, -12 / 11);
      Object.assign(pen, { lineWidth: 2, lineCap: "round", lineJoin: "round" }).stroke(OUTLINES[shape]);
    }
    pen.restore();
  },
});

/* A red ring about a feature that breaks a rule, with a "!" so that colour alone need not tell it. */
const AlarmMarker = L.CircleMarker.extend({
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const pen = this._renderer._ctx, ring = new Path2D("M10 0A10 10 0 1 1-10 0A10 10 0 1 1 10 0");
    pen.save();
    pen.translate(this._point.x, this._point.y);
    pen.setLineDash([]);
    pen.globalAlpha = 1;
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 5 }).stroke(ring);
    Object.assign(pen, { strokeStyle: ALARM, lineWidth: 2.5 }).stroke(ring);
    pen.translate(-10, 9);
    Object.assign(pen, { fillStyle: ALARM }).fill(new Path2D("M7 0A7 7 0 1 1-7 0A7 7 0 1 1 7 0"));
    Object.assign(pen, { fillStyle: "#fff" }).fill(new Path2D("M-1.2-4.5h2.4v5.5h-2.4ZM-1.2 2.4h2.4v2.2h-2.4Z"));
    pen.restore();
  },
});
