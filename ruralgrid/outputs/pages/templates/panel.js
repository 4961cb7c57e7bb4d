/* The summary, Find, and the legend with its switches. Text only ever enters as a text node.
   Controls have `autocomplete` off, or after Back the browser would restore choices that are no longer drawn. */

const MOST_MATCHES = 30;

function anchor(text, href) {
  return Object.assign(element("a", "", text), { href, target: "_top" });
}

function button(text, onclick) {
  return Object.assign(element("button", "", text), { onclick: (event) => { event.stopPropagation(); onclick(); } });
}

function pairs(rows) {
  return element("table", "", ...rows.map(([name, value]) => element("tr", "", element("th", "", name), element("td", "", value))));
}

function scaleBar(scale) {
  const bar = element("div", "ramp"), ends = element("div", "ends", ...scale.ends.map((end) => element("span", "", end)));
  bar.style.background = `linear-gradient(90deg,${scale.ramp})`;
  ends.firstChild.after(element("span", "", scale.unit || ""));
  return element("div", "", bar, ends, scale.note ? element("p", "note", scale.note) : null);
}

function classKeys(scale) {
  return element("div", "classes", ...scale.classes.map(([name, colour]) => {
    const chip = element("i");
    chip.style.background = colour;
    return element("span", "", chip, figure(name));
  }));
}

/* A drop-down list of scales, with the legend of the chosen one beneath it. */
function chooser(name, title, scales, choose) {
  const list = element("select", "", ...scales.map((scale) => element("option", "", scale ? scale.label : tr("None"))));
  const key = element("div"), whole = element("div", "chooser", element("label", "", element("h2", "", title), list), key);
  Object.assign(list, { name, autocomplete: "off" });
  list.onchange = () => {
    const scale = scales[list.selectedIndex];
    key.replaceChildren(scale ? (scale.classes ? classKeys(scale) : scaleBar(scale)) : "");
    whole.classList.toggle("unused", !scale);
    choose(scale);
  };
  list.onchange();
  return whole;
}

function toggle(name, on, change, ...label) {
  const tick = Object.assign(element("input"), { type: "checkbox", autocomplete: "off", name, checked: on, onchange: () => change(tick.checked) });
  return element("label", "switch", tick, ...label);
}

function layerSwitches(layers, view) {
  const groups = new Map();
  for (const layer of layers) groups.set(layer.group || layer.label, [...(groups.get(layer.group || layer.label) || []), layer]);
  const key = (layer) => (layer.key = element("span", "", swatch(layer, layer.colour)));
  const count = (layer) => !layer.backdrop && layer.rows[0][0] === "Point" && element("small", "", figure(layer.rows.length));
  return [...groups].map(([name, members]) => {
    const change = (on) => view.show(members, on), [first] = members;
    const alike = members.every((layer) => layer.label === first.label), drawn = members.findLast((layer) => layer.shape !== "none" && layer.colour !== "#ffffff") || first;
    if (alike) return toggle(name, first.show, change, key(drawn), first.label, members.length === 1 && count(first));
    const keys = members.map((layer) => element("span", "", key(layer), layer.label, layer.rows.length > 1 && count(layer)));
    return element("div", "group", toggle(name, first.show, change, name), element("div", "members", ...keys));
  });
}

/* Matches are listed as the reader types. Enter opens one only if it alone is exact: a slip must not open another house. */
function searchBox(view) {
  const box = Object.assign(element("input"), { type: "search", autocomplete: "off", placeholder: tr("Find by ID or name"), ariaLabel: tr("Find") });
  const list = element("div", "matches");
  box.className = "find";
  function visit(item) {
    list.replaceChildren();
    if (TOUCH) box.blur();
    view.visit(item);
  }
  function offer(item) {
    const { id, name } = item.properties, made = button(nameOf(item), () => visit(item));
    made.append(element("small", "", (id != null && name) || item.layer.label));
    return made;
  }
  box.oninput = () => {
    const { exact, others } = view.search(box.value), all = [...exact, ...others];
    const note = !all.length ? tr("Nothing on the map has this ID or name.") : !exact.length ? tr("No exact match. These hold it:") : "";
    list.replaceChildren(...[
      box.value.trim() && note && element("p", "note", note),
      ...all.slice(0, MOST_MATCHES).map(offer),
      all.length > MOST_MATCHES && element("p", "note", tr("and {count:,} more", { count: all.length - MOST_MATCHES })),
    ].filter(Boolean));
  };
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    const { exact } = view.search(box.value);
    exact.length === 1 ? visit(exact[0]) : box.oninput();
  };
  return element("div", "search", box, list);
}

/* The features that the summary names, each a button that goes to it. */
function notables(content, view) {
  const items = content.layers.flatMap((layer) => layer.items);
  return element("div", "notable", ...content.notable.map(([label, id]) =>
    element("p", "", label, button(String(id), () => view.visit(items.find((item) => item.properties.id === id))))));
}

/* The opening words of the first warnings, which show while the rest is folded away. */
function gist(warnings) {
  const openings = warnings.map((text) => text.replace(/^[^:]{1,12} \d+\s?: /, "").split(/(?<=[:;.]) /)[0]);
  // The name of a file or a setting, before what is said of it, is no statement.
  const statements = openings.filter((head) => head.split(" ").length > 2 && !/\.\w.*:$/.test(head)).map((head) => head.replace(/\s*[:;.]?$/, "."));
  const heads = [...new Set(statements.filter((head) => head.length < (LANGUAGE.code === "en" ? 45 : 56)))].slice(0, 2), rest = warnings.length - heads.length;
  const others = heads.length ? tr("{count} more {count:warning|warnings}.", { count: rest }) : tr("{count} {count:warning|warnings}.", { count: rest });
  return [...heads, rest ? others : ""].join(" ");
}

function buildPanel(content, view) {
  const tied = content.rasters.flatMap((raster) => raster.kinds), count = content.warnings.length;
  const listed = content.layers.filter((layer) => !tied.includes(layer.kind)).reverse();
  const legend = layerSwitches(listed.filter((layer) => !layer.backdrop), view);
  const base = layerSwitches(listed.filter((layer) => layer.backdrop), view);
  if (content.relief) base.push(toggle("Relief", true, view.showRelief, tr("Relief")));
  if (content.imagery) base.push(toggle("Imagery", false, view.showImagery, tr("Imagery (online)")));
  const warnings = element("details", "warnings", element("summary", "", gist(content.warnings)),
    ...content.warnings.map((text) => element("p", "", text)));
  function showWarnings() {
    view.fold(false);
    warnings.open = true;
    warnings.scrollIntoView({ block: "nearest" });
  }
  const fold = Object.assign(button(tr("Legend"), () => { view.closePopup(); view.fold(); }), { className: "fold" });
  return element("aside", "panel",
    element("header", "", element("h1", "", content.title), fold),
    searchBox(view),
    count > 0 && Object.assign(element("p", "warnings gist", gist(content.warnings)), { onclick: showWarnings }),
    element("div", "body",
      element("div", "summary", pairs(content.facts), count > 0 && warnings,
        element("p", "links", ...content.links.map(([text, href]) => anchor(text, href)))),
      content.notable.length > 0 && notables(content, view),
      content.colourings.length > 0 && chooser("colouring", tr("Colour by"), content.colourings, view.colourBy),
      content.rasters.length > 0 && chooser("raster", tr("Overlay"), [null, ...content.rasters], view.overlay),
      element("div", "legend", ...legend),
      base.length > 0 && element("div", "base", ...base),
      content.notice && element("p", "note model-made", content.notice)));
}
