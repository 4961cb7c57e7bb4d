/* What a click shows. Text only ever enters as a text node. */

const MOST_NEARBY = 4, NARROW_PX = 560;

/* A popup in a corner of the map, or along a narrow map's foot, so that it covers neither its feature nor that one's pole.
   `words` holds the `headings` of properties, and the endings of those that are `shares`. */
function dockedPopup(map, items, words) {
  const dock = map.getPane("dock") || map.createPane("dock", map.getContainer());
  const rings = L.layerGroup().addTo(map), choosePlace = () => dock.classList.toggle("at-foot", map.getSize().x <= NARROW_PX);
  map.on("resize", choosePlace);

  function ring(place, className, width = 30) {
    L.marker(place, { icon: L.divIcon({ className, iconSize: [width, width] }), interactive: false, keyboard: false, zIndexOffset: -2000 }).addTo(rings);
  }

  /* The first of `chosen` is described, and the next few are offered, since a finger may have meant one of them. */
  function open(chosen, place, reading) {
    const [item, ...others] = chosen, nearby = others.filter((other) => other.place).slice(0, MOST_NEARBY);
    const pole = item?.properties.pole != null && items.find((other) => other.place && other.properties.id === item.properties.pole);
    const offer = (other) => button(nameOf(other), () => open([other, ...chosen.filter((one) => one !== other)], other.place));
    const body = element("div", "", item && description(item, words, pole && button(nameOf(pole), () => visit(pole))), reading || null,
      nearby.length > 0 && element("p", "nearby", tr("Nearby"), ...nearby.map(offer)), coordinates(place));
    choosePlace();
    const popup = L.popup({ pane: "dock", autoPan: false, closeOnClick: false }).setLatLng(place).setContent(body).openOn(map);
    popup.on("remove", () => rings.clearLayers());
    ring(place, "chosen", EMBLEMS[item?.layer.shape] ? 44 : 30);
    if (pole) ring(pole.place, "chosen its-pole");
    keepClear(map, popup.getElement(), L.latLngBounds([place, pole ? pole.place : place]));
  }

  function visit(item) {
    const place = item.place || middleOf(item.path);
    map.invalidateSize({ animate: false }).setView(place, Math.max(map.getZoom(), 18), { animate: false });
    open([item], place);
  }

  return { open, visit };
}

/* Moves the map as little as will show `bounds` beside or above the popup, and clear of the zoom buttons. */
function keepClear(map, popup, bounds) {
  const atFoot = map.getSize().x <= NARROW_PX;
  const topLeft = L.point(atFoot ? 24 : popup.offsetWidth + 34, 44), bottomRight = L.point(76, atFoot ? popup.offsetHeight + 44 : 44);
  const room = { paddingTopLeft: topLeft, paddingBottomRight: bottomRight, animate: false };
  if (map.getBoundsZoom(bounds, false, topLeft.add(bottomRight)) < map.getZoom()) map.fitBounds(bounds, room);
  else map.panInside(bounds.getNorthWest(), room).panInside(bounds.getSouthEast(), room);
}

function coordinates(place) {
  const text = `${place.lat.toFixed(6)}, ${place.wrap().lng.toFixed(6)}`;
  const field = Object.assign(element("input"), { value: text, readOnly: true, ariaLabel: tr("Latitude, longitude") });
  const copy = element("button", "", tr("Copy"));
  copy.onclick = () => {
    field.select();
    // The newer clipboard interface is withheld from a file opened on a phone.
    if (document.execCommand("copy")) copy.textContent = tr("Copied");
  };
  return element("div", "place", field, copy);
}

function description(item, words, poleButton) {
  const { id, name, link, violation, ...rest } = item.properties;
  const rows = Object.entries(rest).filter(([key, value]) => value !== null && value !== "" && key[0] !== "_").map(([key, value]) => {
    const share = typeof value === "number" && words.shares.some((end) => key.endsWith(end));
    if (key === "pole" && poleButton) return [words.headings[key], poleButton];
    return [words.headings[key], share ? localNumber(value, ".1%") : key.endsWith("year") && !key.endsWith("_a_year") ? String(value) : figure(value)];
  });
  return element("div", "item", violation ? element("p", "violation", violation) : null, element("small", "", item.layer.label),
    id != null && element("h3", "", String(id)), name != null && name !== "" && name !== id && element("h3", "name", String(name)),
    item.properties._note ? element("p", "remark", item.properties._note) : null, pairs(rows), link ? element("p", "links", anchor(tr("Open"), link)) : null);
}
