/* Layers of features on any Leaflet map. Nothing here touches the rest of the page, so a page may remove a drawing and
   make another after an edit. */

const TOUCH = matchMedia("(pointer: coarse)").matches;
const REACH_PX = TOUCH ? 24 : 16;

/* `given` are layers as leaflet.py prepares them. `choose(items, place)` hears of a click on a badge or on the map,
   and `adorn(badge, item)` of each badge that is made. */
function drawFeatures(map, given, choose, adorn) {
  const renderer = L.canvas({ padding: 0.3 }), badges = L.layerGroup().addTo(map), tags = L.layerGroup().addTo(map);
  const layers = given.map((layer) => ({ ...layer }));
  // A site may straddle the 180th meridian, so every longitude is taken on the side of the first.
  const first = layers[0]?.rows[0][1].flat(3)[0] ?? 0;
  const placeOf = ([east, north]) => L.latLng(north, east + 360 * Math.round((first - east) / 360));
  for (const layer of layers) Object.assign(layer, { least: leastScale(layer, layers), most: largest(layer.size_by, layers) });
  const items = layers.flatMap((layer) => (layer.items = itemsOf(layer, renderer, placeOf)));
  if (!map.getPane("alarm")) map.createPane("alarm");
  const aboveBadges = L.canvas({ padding: 0.3, pane: "alarm" }), broken = brokenRules(items, renderer, aboveBadges);
  if (broken.items.length) layers.push(broken);
  const shown = () => [...items, ...broken.items].filter((item) => item.layer.show && !item.layer.backdrop);
  const painted = [broken.glow, ...layers.map((layer) => layer.drawn)];

  function redraw() {
    // A canvas paints in the order of adding, so every layer is added again.
    for (const group of painted) group.remove();
    if (broken.show) broken.glow.addTo(map);
    for (const layer of layers) if (layer.show) layer.drawn.addTo(map);
    placeBadges(badges, shown(), choose, adorn);
    placeTags(map, tags, items);
  }

  // This runs before the canvas repaints for a new zoom. Leaflet's setters would make it repaint twice.
  function resize() {
    map.getContainer().classList.toggle("far", map.getZoom() < 17.5);
    const grow = Math.min(2 ** ((map.getZoom() - 17.5) * 0.6), 1.6) * (TOUCH ? 1.4 : 1);
    for (const { path, size, layer } of items) {
      if (path?.setRadius) path._radius = size * (layer.size_by ? 1 : Math.min(Math.max(grow, layer.least), 13 / size));
      else if (path && !layer.backdrop) path.options.weight = size * Math.min(Math.max(grow, 0.7), 1.25);
    }
  }

  function click(event) {
    const reached = withinReach(map, shown(), event.layerPoint);
    choose(reached, reached[0]?.place || event.latlng);
  }

  const events = { zoomend: resize, moveend: () => placeTags(map, tags, items), click };
  return {
    layers, items, shown, placeOf, redraw,
    /* Once the map has a view. */
    add() { resize(); map.on(events); redraw(); },
    remove() { map.off(events); for (const part of [...painted, badges, tags, renderer, aboveBadges]) part.remove(); },
    colourBy(scale) { layers.forEach((layer) => paint(layer, scale)); placeBadges(badges, shown(), choose, adorn); },
  };
}

/* From afar, symbols shrink only as much as their number demands. */
function leastScale(layer, layers) {
  const count = layers.reduce((sum, other) => sum + (other === layer || (layer.group && other.group === layer.group) ? other.rows.length : 0), 0);
  return count > 600 ? 0.4 : count > 40 ? 0.6 : 0.9;
}

/* The largest value of the property that sizes a layer, over all the layers that it sizes. */
function largest(key, layers) {
  let most = 0;
  for (const layer of layers.filter((other) => other.size_by === key && other.keys.includes(key))) {
    const column = layer.keys.indexOf(key) + 2;
    for (const row of layer.rows) most = Math.max(most, row[column] || 0);
  }
  return most;
}

function itemsOf(layer, renderer, placeOf) {
  const most = layer.keys.includes(layer.size_by) && layer.most;
  const items = layer.rows.map(([type, points, ...values]) => {
    const properties = Object.fromEntries(layer.keys.map((key, n) => [key, values[n]]));
    const scale = most ? Math.max(Math.sqrt(Math.max(properties[layer.size_by], 0) / most), 0.22) : 1;
    const item = { layer, properties, colour: layer.colour }, look = { renderer, interactive: false, color: layer.colour };
    if (type === "Point") {
      Object.assign(item, { place: placeOf(points), size: (layer.size || (most ? 16 : 5)) * scale });
      if (SHAPES[layer.shape] || EMBLEMS[layer.shape]) item.path = new ShapeMarker(item.place, { ...look, shape: layer.shape, halo: layer.halo, radius: item.size });
      return item;
    }
    item.area = type.endsWith("Polygon");
    item.size = (layer.size || (item.area ? 1 : 2.5)) * scale;
    const depth = { LineString: 0, MultiPoint: 0, MultiLineString: 1, Polygon: 1, MultiPolygon: 2 }[type];
    const stroke = { ...look, weight: item.size, ...strokeOf(layer), fillOpacity: layer.fill };
    item.path = (item.area ? L.polygon : L.polyline)(L.GeoJSON.coordsToLatLngs(points, depth, placeOf), stroke);
    return item;
  });
  layer.drawn = L.layerGroup(items.map((item) => item.path).filter(Boolean));
  return items;
}

/* A layer that marks each feature with a `violation`: a ring of one size at any zoom, and a glow beneath a line. */
function brokenRules(items, renderer, ringRenderer) {
  const layer = { kind: "violation", label: tr("Broken rule"), colour: ALARM, shape: "alarm", show: true, glow: L.layerGroup() };
  layer.items = items.filter((item) => item.properties.violation).map((item) => {
    const place = item.place || middleOf(item.path), look = { renderer, interactive: false };
    if (!item.place) L.polyline(item.path.getLatLngs(), { ...look, color: ALARM, weight: 13, opacity: 0.45 }).addTo(layer.glow);
    return { layer, place, size: 0, properties: {}, marks: item, path: new AlarmMarker(place, { ...look, renderer: ringRenderer, radius: 18 }) };
  });
  layer.rows = layer.items.map(() => ["Point"]);
  layer.drawn = L.layerGroup(layer.items.map((item) => item.path));
  return layer;
}

function middleOf(path) {
  const corners = path.getLatLngs().flat(2), middle = (corners.length - 1) / 2;
  return path instanceof L.Polygon ? path.getBounds().getCenter() : L.latLngBounds([corners[Math.floor(middle)], corners[Math.ceil(middle)]]).getCenter();
}

function paint(layer, scale) {
  const applies = !layer.backdrop && (!scale.kinds.length || scale.kinds.includes(layer.kind));
  let painted = 0;
  for (const item of layer.items) {
    const value = applies ? item.properties[scale.key] : null;
    item.colour = (value != null && colourOf(scale, value)) || layer.colour;
    item.path?.setStyle({ color: item.colour });
    painted += value != null;
  }
  layer.key?.replaceChildren(swatch(layer, painted === layer.items.length ? "#7b8692" : layer.colour));
}

/* Badges that share a place, as the sources of one compound do, stand in a row above it. */
function placeBadges(group, items, choose, adorn) {
  const places = new Map();
  for (const item of items) if (!item.path && BADGES[item.layer.shape]) places.set(String(item.place), [item, ...(places.get(String(item.place)) || [])]);
  group.clearLayers();
  for (const members of places.values()) {
    const row = element("div", "badges", ...members.map((item) => {
      const made = Object.assign(badge(item.layer.shape, item.colour), { title: item.layer.label });
      made.classList.toggle("broken", Boolean(item.properties.violation));
      L.DomEvent.on(made, "click", (event) => { L.DomEvent.stop(event); choose([item, ...members.filter((other) => other !== item)], item.place); });
      adorn?.(made, item);
      return made;
    }));
    L.marker(members[0].place, { icon: L.divIcon({ html: row, className: "", iconSize: [0, 0] }), keyboard: false }).addTo(group);
  }
}

/* Names beside the points in view, once there are few enough to read. None overlaps another. */
function placeTags(map, group, items) {
  const bounds = map.getBounds(), taken = [];
  group.clearLayers();
  const tagged = items.filter(({ layer, place }) => layer.tag && layer.show && place && bounds.contains(place)).reverse();
  const crowded = (layer) => !layer.backdrop && tagged.filter((item) => item.layer.tag === layer.tag).length > (map.getZoom() < 18 ? 12 : 70);
  const legible = new Set([...new Set(tagged.map((item) => item.layer))].filter((layer) => !crowded(layer)));
  for (const { layer, place, properties } of tagged.filter((item) => legible.has(item.layer))) {
    const text = String(properties[layer.tag] ?? ""), at = map.latLngToContainerPoint(place);
    const box = L.bounds(at, at.add([6.5 * text.length + 8, 13]));
    if (layer.backdrop) box.extend(at.add([110, 70]));
    if (!text || taken.some((other) => other.overlaps(box))) continue;
    taken.push(box);
    const icon = L.divIcon({ html: element("span", layer.backdrop ? "tag faint" : "tag", text), className: "", iconSize: [0, 0] });
    L.marker(place, { icon, interactive: false, keyboard: false, zIndexOffset: -1000 }).addTo(group);
  }
}

/* What a click may mean, likeliest first: points within a finger's reach, then lines, then areas. */
function withinReach(map, items, at) {
  const away = (item) => item.place ? Math.max(map.latLngToLayerPoint(item.place).distanceTo(at) - Math.max(item.size - 6, 0), 0)
    : item.area ? (item.path._containsPoint(at) ? REACH_PX : Infinity)
    : (item.path.closestLayerPoint(at)?.distance ?? Infinity) + REACH_PX / 2;
  const reached = items.filter((item) => item.path).reverse().map((item) => [away(item), item]).filter(([pixels]) => pixels <= REACH_PX);
  return [...new Set(reached.sort(([a], [b]) => a - b).map(([, item]) => item.marks || item))];
}

/* The features with this ID, name or kind of customer, or else with an ID that ends so, as G1-P1 does in P1; and those that only hold it. */
function search(items, text) {
  const wanted = text.trim().toLowerCase(), names = ({ properties }) => [properties.id, properties.name, properties.customer_kind].map((name) => String(name ?? "").toLowerCase());
  const holding = items.filter((item) => wanted && !item.layer.backdrop && names(item).some((name) => name.includes(wanted)));
  // A study may draw one dwelling in several layers.
  const matches = [...new Map(holding.map((item) => [`${names(item)} ${item.place || middleOf(item.path)}`, item])).values()];
  const order = new Intl.Collator(LANGUAGE.code, { numeric: true });
  matches.sort((a, b) => order.compare(nameOf(a), nameOf(b)));
  const same = matches.filter((item) => names(item).includes(wanted));
  const ending = matches.filter((item) => [..."-/"].some((mark) => names(item)[0].endsWith(mark + wanted)));
  const exact = same.length ? same : ending;
  return { exact, others: matches.filter((item) => !exact.includes(item)) };
}

function spanName(start, end) {
  return tr("{start} to {end}", { start, end });
}

function nameOf({ properties, layer }) {
  return String(properties.id ?? properties.name ?? (properties.from != null ? spanName(properties.from, properties.to) : layer.label));
}
