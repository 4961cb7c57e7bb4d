/* Moving a source or a pole, by pointer or by the arrow keys. The lines follow as dashes until the server has priced it. */

import { byId } from "./controls.js";
import { act, get, state } from "./server.js";

const SLOP_PX = 4, STEP_PX = 8, HOVER_PX = 11;
const STORAGE = ["battery", "inverter"];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/* `choose(item)` hears of Enter on a part that is not being moved. */
export function makeDragging(sheet, choose) {
  const { map } = sheet, handles = L.layerGroup().addTo(map);
  const options = { alone: false };
  let drag = null, siting = { plan: null, maps: {} }, chosen = null, hovered = null, justDragged = false;

  async function loadSiting() {
    if (siting.plan === state.view.plan) return;
    const own = (siting = { plan: state.view.plan, maps: {} });
    own.maps = await get("siting").catch(() => ({}));
  }

  function begin(item, handle) {
    const { id, _source } = item.properties, raster = siting.maps[options.alone ? "alone" : "with_compound"]?.[_source === "inverter" ? "battery" : _source];
    const goesAlong = ({ properties: { _source: own }, place }) => own && place.equals(item.place) && ([own, _source].every((kind) => STORAGE.includes(kind)) || !(options.alone || own === "hydro"));
    const compound = sheet.network.items.filter((other) => other === item || (_source && goesAlong(other))).reverse();
    const ids = compound.map((other) => other.properties.id), layers = L.layerGroup().addTo(map);
    const far = sheet.network.items.filter(({ properties }) => ids.includes(properties.from) || ids.includes(properties.to))
      .map(({ path, properties }) => path.getLatLngs().at(ids.includes(properties.from) ? -1 : 0));
    const bands = L.polyline([], { color: "#075985", weight: 2, dashArray: "5 5", interactive: false, renderer: L.svg() }).addTo(layers);
    const reading = element("span", "reading"), look = item.path ? element("span", "handle") : element("div", "badges", ...compound.map(({ layer, colour }) => badge(layer.shape, colour)));
    const icon = L.divIcon({ html: element("div", "", look, reading), className: "ghost", iconSize: [0, 0] });
    const ghost = L.marker(item.place, { icon, interactive: false, keyboard: false, zIndexOffset: 2000 }).addTo(layers);
    const image = raster && sheet.picture(raster, "overlay", 3).addTo(layers);
    const key = raster && element("div", "siting", element("h2", "", tr("Cost of placing {count:it|them} here", { count: compound.length })), scaleBar({ ...raster, note: tr("Estimated change from the last plan. Ground with no colour is unfit, or out of reach.") }));
    if (key) byId("key").append(key);
    handle.classList.add("lifted");
    drag = { id, item, handle, place: item.place, far, bands, ghost, reading, layers, key, overlay: raster && { raster, image } };
  }

  function moveTo(place) {
    drag.place = place;
    drag.ghost.setLatLng(place);
    drag.bands.setLatLngs(drag.far.map((end) => [end, place]));
    const cost = drag.overlay?.image.getElement().naturalWidth && (readingAt(drag.overlay, place)?.lastChild.textContent ?? tr("unfit ground"));
    drag.reading.textContent = [`${map.distance(drag.item.place, place).toFixed(0)} m`, cost].filter(Boolean).join("\n");
  }

  async function end(keep) {
    const ended = drag;
    if (!ended) return;
    drag = null;
    ended.key?.remove();
    ended.overlay?.image.remove();
    if (keep) await act("move", { id: ended.id, latitude: ended.place.lat, longitude: ended.place.lng, alone: options.alone });
    ended.layers.remove();
    ended.bands.options.renderer.remove();
    ended.handle.classList.remove("lifted");
  }

  function press(event, item, handle) {
    if (event.button || !event.isPrimary || map.getContainer().classList.contains("drawing")) return;
    const start = L.point(event.clientX, event.clientY), from = map.latLngToLayerPoint(item.place), stop = new AbortController();
    const listen = (type, heard) => addEventListener(type, heard, { signal: stop.signal });
    function release(keep) {
      stop.abort();
      map.dragging.enable();
      justDragged = Boolean(drag);
      setTimeout(() => (justDragged = false));
      end(keep);
    }
    map.dragging.disable();
    listen("pointermove", (moved) => {
      const offset = L.point(moved.clientX, moved.clientY).subtract(start);
      if (!drag && offset.distanceTo([0, 0]) > SLOP_PX) begin(item, handle);
      if (drag) moveTo(map.layerPointToLatLng(from.add(offset)));
    });
    listen("pointerup", () => release(true));
    listen("pointercancel", () => release(false));
    listen("keydown", ({ key }) => key === "Escape" && release(false));
  }

  function key(event, item, handle) {
    const arrow = ARROWS[event.key];
    if (arrow) {
      if (!drag) begin(item, handle);
      moveTo(map.layerPointToLatLng(map.latLngToLayerPoint(drag.place).add(L.point(arrow).multiplyBy(event.shiftKey ? 5 * STEP_PX : STEP_PX))));
      map.panInside(drag.place, { padding: [50, 50], animate: false });
    } else if (event.key === "Enter" || event.key === " ") {
      drag ? end(true) : choose(item);
    } else if (event.key === "Escape" && drag) {
      end(false);
    } else return;
    L.DomEvent.stop(event);
  }

  function adorn(handle, item) {
    const { id, _source } = item.properties;
    if (id == null) return handle;
    Object.assign(handle, { tabIndex: 0, role: "button", ariaLabel: tr("{kind} {id}. Arrow keys move it, and Enter places it.", { kind: item.layer.label, id }) });
    Object.assign(handle.dataset, { id }, _source && { source: _source });
    handle.addEventListener("pointerdown", (event) => press(event, item, handle));
    handle.addEventListener("keydown", (event) => key(event, item, handle));
    handle.addEventListener("blur", () => drag?.handle === handle && map.dragging.enabled() && end(false));
    return handle;
  }

  const isMovable = ({ place, properties }) => place && ["pole", "transformer"].includes(properties._kind) && !properties._existing;

  /* Poles are on a canvas. The chosen one has a handle, and so has the one under a mouse. */
  function placeHandles() {
    handles.clearLayers();
    for (const item of new Set([chosen, hovered].filter((one) => one && isMovable(one)))) {
      const icon = L.divIcon({ html: adorn(element("span", "handle"), item), className: "", iconSize: [0, 0] });
      L.marker(item.place, { icon, keyboard: false, interactive: false, zIndexOffset: -500 }).addTo(handles);
    }
  }

  map.on("mousemove", ({ layerPoint, originalEvent }) => {
    if (drag || originalEvent.buttons || !sheet.network || TOUCH) return;
    const away = (item) => map.latLngToLayerPoint(item.place).distanceTo(layerPoint);
    const near = sheet.network.items.filter((item) => item.layer.show && isMovable(item) && away(item) < HOVER_PX).sort((a, b) => away(a) - away(b))[0] || null;
    if (near !== hovered) placeHandles((hovered = near));
  });
  map.getContainer().addEventListener("click", (event) => justDragged && event.stopPropagation(), true);

  return {
    adorn, options,
    /* After the map is drawn anew, or another item is chosen. */
    update(item) {
      if (drag && !sheet.network.items.includes(drag.item)) end(false);
      chosen = item;
      hovered = null;
      placeHandles();
      loadSiting();
    },
  };
}
