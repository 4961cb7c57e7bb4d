/* Adding a customer, and drawing a no-go area: by clicks, or by moving the map under a cross and pressing Enter. */

import { action, byId, refill } from "./controls.js";
import { act } from "./server.js";

const CLOSING_PX = 12;
const HINTS = {
  "add-customer": tr("Click where the customer is. By keyboard, move the map with the arrows and press Enter."),
  "draw-no-go": tr("Click each corner, then the first again. By keyboard, move the map with the arrows and press Enter at each."),
};

/* `added(place)` hears of a new customer. */
export function makeTools(map, added) {
  const container = map.getContainer(), sketch = L.layerGroup().addTo(map), renderer = L.svg();
  let tool = null, corners = [];

  function use(name, byKeyboard) {
    const last = tool;
    tool = name;
    corners = [];
    sketch.clearLayers();
    container.classList.toggle("drawing", Boolean(tool));
    for (const own of Object.keys(HINTS)) byId(own).ariaPressed = String(own === tool);
    byId("crosshair").hidden = !(tool && byKeyboard);
    byId("hint").hidden = !tool;
    refill(byId("hint"), element("span", "", HINTS[tool]), tool === "draw-no-go" && action(tr("Finish"), finish), action(tr("Stop"), () => use(null)));
    (tool ? container : byId(last))?.focus({ preventScroll: true });
  }

  function finish() {
    act("add_no_go", { corners: corners.map(({ lat, lng }) => [lat, lng]) });
    use(null);
  }

  function place(at) {
    if (tool === "add-customer") {
      use(null);
      return act("add_customer", { latitude: at.lat, longitude: at.lng }).then((done) => done && added(at));
    }
    const isAt = (corner) => corner && map.latLngToLayerPoint(corner).distanceTo(map.latLngToLayerPoint(at)) < CLOSING_PX;
    if (isAt(corners[0]) || isAt(corners.at(-1))) return corners.length > 2 && finish();
    corners.push(at);
    const look = { renderer, color: "#d55e00", weight: 2, interactive: false };
    sketch.clearLayers().addLayer(L.polygon(corners, { ...look, dashArray: "7 5" }));
    for (const corner of corners) L.circleMarker(corner, { ...look, radius: corner === corners[0] ? 7 : 4, fillColor: "#fff", fillOpacity: 1 }).addTo(sketch);
  }

  for (const name of Object.keys(HINTS)) byId(name).onclick = (event) => use(tool === name ? null : name, event.detail === 0);
  // After the map's other listeners, which leave a click alone while a tool is in use.
  map.on("click", ({ latlng }) => tool && queueMicrotask(() => place(latlng)));
  container.addEventListener("keydown", (event) => {
    if (!tool || event.target !== container) return;
    if (event.key.startsWith("Arrow")) byId("crosshair").hidden = false;
    if (event.key !== "Enter") return;
    event.preventDefault();
    byId("crosshair").hidden ? tool === "draw-no-go" && finish() : place(map.getCenter());
  });
  addEventListener("keydown", ({ key }) => key === "Escape" && tool && use(null));
  return { isInUse: () => Boolean(tool) };
}
