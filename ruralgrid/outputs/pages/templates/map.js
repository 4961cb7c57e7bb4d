/* Starts the page of a map: the content that leaflet.py prepared, on Folium's Leaflet map. */

function drawMap(map, content) {
  document.documentElement.lang = LANGUAGE.code;
  const framed = window.self !== window.top;
  const features = drawFeatures(map, content.layers, open), { items, layers, placeOf } = features;
  const popup = dockedPopup(map, items, content);
  for (const raster of [content.relief, ...content.rasters]) if (raster) raster.corners = raster.corners.map(([north, east]) => [north, placeOf([east, north]).lng]);
  const picture = (raster, className, zIndex) => L.imageOverlay(raster.picture, raster.corners, { className, zIndex, pane: "tilePane" });
  const relief = content.relief && picture(content.relief, "relief", 1);
  const imagery = content.imagery && L.tileLayer(content.imagery[0], { zIndex: 2, maxNativeZoom: 18, maxZoom: 22 });
  const credits = element("div", "credits");
  let overlay = null;

  function open(chosen, place) {
    view.fold(true);
    popup.open(chosen, place, overlay && !chosen.length && readingAt(overlay, place));
  }

  function credit() {
    credits.textContent = [content.credits, imagery && map.hasLayer(imagery) && content.imagery[1], "Leaflet", "ruralgrid"]
      .filter(Boolean).join(" · ");
  }

  function fit() {
    const bounds = L.latLngBounds([]), main = features.shown();
    for (const item of main.length ? main : items) bounds.extend(item.place || item.path.getBounds());
    map.invalidateSize({ animate: false });
    const padding = { paddingTopLeft: [40, 45], paddingBottomRight: [76, 35] };
    if (bounds.isValid()) map.fitBounds(bounds, { ...padding, maxZoom: 19, animate: false });
    else map.setView([0, 0], 2);
  }

  const view = {
    show(members, on) { for (const layer of members) layer.show = on; features.redraw(); },
    showRelief(on) { on ? relief.addTo(map) : relief.remove(); },
    showImagery(on) { on ? imagery.addTo(map) : imagery.remove(); credit(); },
    fold(closed) { document.body.classList.toggle("folded", closed); },
    colourBy: features.colourBy,
    overlay(raster) {
      const before = overlay?.raster.kinds || [], after = raster?.kinds || [];
      overlay?.image.remove();
      overlay = raster && { raster, image: picture(raster, "overlay", 3).addTo(map) };
      for (const layer of layers) if ([...before, ...after].includes(layer.kind)) layer.show = after.includes(layer.kind);
      if (before.length + after.length) features.redraw();
    },
    closePopup() { map.closePopup(); },
    search: (text) => search(items, text),
    visit(item) { view.fold(true); popup.visit(item); },
  };

  document.body.classList.toggle("framed", framed);
  document.body.classList.toggle("in-report", window.name === "report");
  view.fold(true);
  map.setMaxZoom(22);
  if (framed) map.scrollWheelZoom.disable();
  document.body.prepend(buildPanel({ ...content, layers }, view));
  addFurniture(map, credits, fit);
  // Paper has another shape than the screen, so the same ground is fitted to it.
  const paper = matchMedia("print");
  let seen = null;
  map.on("moveend", () => paper.matches || (seen = map.getBounds()));
  paper.addEventListener("change", () => (framed ? fit() : refit(map, seen)));
  fit();
  features.add();
  credit();
  if (relief) relief.addTo(map);
  window.ruralgrid = { map, items, features, content };
}

function refit(map, bounds) {
  map.invalidateSize({ animate: false }).fitBounds(bounds, { animate: false });
}

/* The overlay's value at a place, read back from its colour. */
function readingAt({ raster, image }, place) {
  const [[south, west], [north, east]] = raster.corners, picture = image.getElement();
  const pen = Object.assign(element("canvas"), { width: 1, height: 1 }).getContext("2d");
  const column = Math.floor(((place.lng - west) / (east - west)) * picture.naturalWidth);
  pen.drawImage(picture, -column, -Math.floor(((north - place.lat) / (north - south)) * picture.naturalHeight));
  const pixel = pen.getImageData(0, 0, 1, 1).data;
  if (!pixel[3]) return null;
  const reading = (text) => element("div", "item", element("small", "", raster.label), element("h3", "", text));
  if (raster.classes) return reading(raster.classes.find(([, colour]) => String(rampRgb([colour, colour], 0)) === String(pixel.slice(0, 3)))?.[0]);
  const misses = Array.from({ length: 255 }, (_, n) => rampRgb(raster.ramp, n / 254).reduce((sum, band, k) => sum + (band - pixel[k]) ** 2, 0));
  const step = misses.indexOf(Math.min(...misses));
  const value = step === 254 ? raster.ends[1] : figure(raster.low + (step / 254) * (raster.high - raster.low));
  return reading(tr("about {value} {unit}", { value, unit: raster.unit }));
}

function addFurniture(map, credits, fit) {
  const control = (position, made) => Object.assign(L.control({ position }), { onAdd: () => made }).addTo(map);
  const whole = Object.assign(element("button", "whole", drawing("0 0 24 24", { d: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5" })), { title: tr("Show everything"), onclick: fit });
  L.DomEvent.disableClickPropagation(whole);
  control("topright", element("div", "north", "N", drawing("-8 -12 16 24", { d: "M0-11L7 11L0 6L-7 11Z" })));
  L.control.zoom({ position: "topright", zoomInTitle: tr("Zoom in"), zoomOutTitle: tr("Zoom out") }).addTo(map);
  control("topright", whole);
  control("bottomright", credits);
  L.control.scale({ imperial: false, maxWidth: 110 }).addTo(map);
}
