/* Saved variants, and up to four of them side by side: their figures, and maps that move together. */

import { action, byId, changeOf, note, refill } from "./controls.js";
import { act, get, inTurn, state } from "./server.js";
import { makeSheet } from "./sheet.js";

const MOST_COMPARED = 4, CURRENT = "";
const leftOut = new Set();
const titleOf = (name) => name || tr("Now");

export function showVariants() {
  const { variants, has_design } = state.view, names = [...variants, ...(has_design ? [CURRENT] : [])];
  const ticked = names.filter((name) => !leftOut.has(name));
  const field = Object.assign(element("input", "find"), { name: "variant", placeholder: tr("Name, such as “Plant by the school”"), ariaLabel: tr("Name of the variant"), maxLength: 80, autocomplete: "off" });
  function save() {
    act("save_variant", { name: field.value });
    field.value = "";
  }
  field.onkeydown = ({ key }) => { if (key === "Enter") save(); };
  const row = (name) => element("div", "variant",
    toggle(`tick ${name}`, !leftOut.has(name), (on) => { on ? leftOut.delete(name) : leftOut.add(name); showVariants(); }, titleOf(name)),
    name !== CURRENT && action(tr("Open"), () => act("open_variant", { name }), `open ${name}`, { ariaLabel: tr("Open {name}", { name }) }),
    name !== CURRENT && action(tr("Delete"), () => confirm(tr("Delete the variant “{name}”? This cannot be undone.", { name })) && act("delete_variant", { name }), `delete ${name}`, { ariaLabel: tr("Delete {name}", { name }) }));
  refill(byId("variants"),
    element("h2", "", tr("Keep this design as a variant")),
    element("div", "actions whole-row", field, action(tr("Save"), save, "save", { disabled: !has_design })),
    element("h2", "", tr("Variants")), ...names.map(row),
    element("div", "actions", action(tr("Compare side by side"), () => inTurn(() => compare(ticked)), "compare", { className: "primary", disabled: ticked.length < 2 || ticked.length > MOST_COMPARED })),
    note(tr("Tick two to four. Each keeps its own settings and files.")));
}

async function compare(names) {
  const columns = await get(`compare?${new URLSearchParams(names.map((name) => ["name", name]))}`), dialog = byId("comparison");
  const frames = columns.map(() => element("div", "folium-map"));
  const line = (label, cells) => element("tr", "", element("th", "", label), ...cells.map((cell) => element("td", "", ...cell)));
  const kinds = [...new Set(columns.flatMap(({ design }) => Object.keys(design.sizes || {})))];
  const figures = (columns.find((column) => column.figures.length)?.figures || []).map(({ label }, n) =>
    line(label, columns.map(({ figures: { [n]: own } }) => (own ? [element("strong", "", own.text), ` ${own.unit} `, changeOf(own)] : ["–"]))));
  const key = element("div", "compared-key");
  refill(dialog,
    element("header", "", element("h2", "", tr("Variants side by side")), note(tr("Changes are from {name}.", { name: titleOf(names[0]) })), key, action(tr("Close"), () => dialog.close())),
    element("div", "maps", ...columns.map(({ name, site, design }, n) => element("div", "", element("h3", "", titleOf(name)), site.problem || design.problem || frames[n]))),
    element("table", "",
      element("tr", "", element("td"), ...columns.map(({ name }) => element("th", "title", titleOf(name)))),
      ...figures, ...kinds.map((kind) => line(kind, columns.map(({ design }) => [element("strong", "", design.sizes?.[kind] ?? tr("none"))])))));
  dialog.showModal();
  const sheets = columns.flatMap(({ site, design }, n) => {
    if (!design.map) return [];
    const sheet = makeSheet(frames[n]), scale = design.map.colourings.find((one) => one.key === "voltage_drop");
    sheet.map.scrollWheelZoom.disable();
    sheet.show(site, design);
    // One scale serves all, though their limits may differ.
    if (scale && !key.scale) key.append(tr("Voltage drop"), scaleBar((key.scale = scale)));
    if (scale) sheet.network.colourBy(key.scale);
    return [sheet];
  });
  moveTogether(sheets);
  dialog.onclose = () => {
    for (const { map } of sheets) map.remove();
    dialog.replaceChildren();
  };
}

function moveTogether(sheets) {
  const whole = L.latLngBounds(sheets.flatMap(({ network }) => network.items.map((item) => item.place).filter(Boolean)));
  let following = false;
  for (const { map } of sheets) {
    map.fitBounds(whole, { paddingTopLeft: [30, 40], paddingBottomRight: [55, 25], maxZoom: 19, animate: false });
    map.on("moveend", () => {
      if (following) return;
      following = true;
      for (const other of sheets) if (other.map !== map) other.map.setView(map.getCenter(), map.getZoom(), { animate: false });
      following = false;
    });
  }
}
