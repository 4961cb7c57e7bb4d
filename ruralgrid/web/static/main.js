/* Starts the page, and shows each view that the server sends. It computes no figure. */

import { showVariants } from "./compare.js";
import { action, byId, changeOf, note, refill, tell } from "./controls.js";
import { HEADLINE_COUNT, inspector, overview } from "./design.js";
import { makeDragging } from "./dragging.js";
import { inputsPanel, makeSettings } from "./forms.js";
import { act, addFiles, chooseFiles, connect, inTurn, request, state } from "./server.js";
import { makeSheet } from "./sheet.js";
import { makeTools } from "./tools.js";

const sheet = makeSheet(byId("map"), (items) => tools.isInUse() || select(items[0], items), (made, item) => dragging.adorn(made, item));
const { map } = sheet, ring = L.layerGroup().addTo(map), colourKey = element("div");
const dragging = makeDragging(sheet, (item) => { select(item); byId("chosen").querySelector("input")?.focus(); });
const tools = makeTools(map, (place) => select(sheet.network.items.find((item) => item.properties._kind === "dwelling" && item.place.equals(place, 1e-7))));
const showSettings = makeSettings(byId("settings"));
const tabs = [...document.querySelectorAll("[role=tab]")];
let chosen = null, nearby = [], colouring = tr("Voltage drop"), shown = {};

function openTab(name) {
  for (const tab of tabs) {
    const isOpen = tab.id === `tab-${name}`;
    Object.assign(tab, { ariaSelected: String(isOpen), tabIndex: isOpen ? 0 : -1 });
    byId(tab.getAttribute("aria-controls")).hidden = !isOpen;
  }
}

function select(item, others = nearby) {
  chosen = item || null;
  nearby = others.includes(item) ? others : [];
  if (chosen) openTab("design");
  showDesign();
  byId("design").scrollTop = 0;
}

function visit(item) {
  map.setView(item.place || middleOf(item.path), Math.max(map.getZoom(), 17), { animate: false });
  select(item);
  byId("chosen").querySelector("button").focus();
}

function showDesign() {
  const others = nearby.filter((item) => item !== chosen && item.place).slice(0, MOST_NEARBY);
  refill(byId("chosen"), ...(chosen ? inspector(chosen, others, select, dragging.options) : []));
  refill(byId("overview"), ...(chosen ? [] : overview(sheet.network.items, visit)));
  ring.clearLayers();
  const icon = L.divIcon({ className: "chosen", iconSize: [30, 30] });
  if (chosen) L.marker(chosen.place || middleOf(chosen.path), { icon, interactive: false, keyboard: false, zIndexOffset: -2000 }).addTo(ring);
  dragging.update(chosen);
}

function showColours(scales) {
  const last = colouring;
  const made = scales.length > 0 && chooser("colouring", tr("Colour by"), scales, (scale) => { colouring = scale.label; sheet.network.colourBy(scale); });
  const list = made && made.querySelector("select");
  if (list) Object.assign(list, { selectedIndex: Math.max(scales.findIndex(({ label }) => label === last), 0) }).onchange();
  refill(colourKey, made);
}

function showLegend() {
  const switches = (drawing) => layerSwitches([...drawing.layers].reverse(), { show: sheet.switchLayers });
  refill(byId("layers"),
    element("div", "legend", ...switches(sheet.network)),
    element("h2", "", tr("Ground")), ...switches(sheet.ground),
    sheet.relief && toggle("Relief", map.hasLayer(sheet.relief), (on) => (on ? sheet.relief.addTo(map) : sheet.relief.remove()), tr("Relief")),
    sheet.imagery ? toggle("Imagery", map.hasLayer(sheet.imagery), sheet.switchImagery, tr("Imagery (online)"))
      : note(tr("For imagery, give the address of your provider's tiles as report.imagery_url, under Settings.")));
}

function showFigures(figures) {
  refill(byId("figures"), ...figures.slice(0, HEADLINE_COUNT).map((row) => {
    const value = element("strong", "", row.text);
    Object.assign(value.dataset, { figure: row.name, value: row.value ?? "" });
    const isBroken = row.name === "violations" && row.value > 0;
    const label = isBroken ? action(row.label, () => { select(null); openTab("design"); }, "broken", { className: "link" }) : row.label;
    return element("div", isBroken ? "figure broken" : "figure", element("h2", "", label), element("p", "", value, " ", element("small", "", row.unit)), changeOf(row));
  }));
}

function showView(view) {
  const { site } = state, problem = site.problem || view.design.problem, isEmpty = !site.values["site.dwellings"].given;
  document.title = site.name ? `${site.name} · ruralgrid` : "ruralgrid";
  document.body.classList.toggle("empty", isEmpty);
  document.body.classList.toggle("unmapped", !view.design.map);
  byId("name").textContent = site.name;
  for (const name of ["undo", "redo"]) Object.assign(byId(name), { disabled: !view[name], title: view[name] ? `${byId(name).textContent}: ${view[name]}` : "" });
  byId("plan").textContent = view.has_design ? tr("Plan again") : tr("Plan");
  byId("download").disabled = !view.figures.length;
  byId("problem").hidden = !problem;
  refill(byId("problem"), element("span", "", problem), view.undo && action(tr("Undo that"), () => act("undo")));
  showFigures(view.figures);
  const focusedId = document.activeElement.dataset?.id;
  if (sheet.show(site, view.design)) {
    chosen = chosen && (sheet.network.items.find((item) => nameOf(item) === nameOf(chosen)) || null);
    nearby = [];
    showLegend();
    showColours(view.design.map?.colourings || []);
  }
  if (site.key !== shown.site) showSettings();
  refill(byId("inputs"), ...inputsPanel());
  showVariants();
  if (view.has_design && view.as_planned && view.plan !== shown.plan) showNewPlan();
  else if (view.spare_files.length > (shown.spare ?? 0) || (shown.hasDesign && !view.has_design && isEmpty)) openTab("inputs");
  else if (view.has_design && !shown.site) openTab("design");
  showDesign();
  if (focusedId) [...byId("map").querySelectorAll("[data-id]")].find((one) => one.dataset.id === focusedId)?.focus({ preventScroll: true });
  if (isEmpty) refill(byId("examples"), ...state.schema.examples.map(example));
  if (view.notice) tell(view.notice.text, view.notice.is_error, view.notice.variant && action(tr("Open it"), () => act("open_variant", { name: view.notice.variant })));
  shown = { site: site.key, plan: view.plan, hasDesign: view.has_design, spare: view.spare_files.length };
}

/* A source may stand far from the dwellings. */
function showNewPlan() {
  if (!shown.hasDesign) sheet.fit();
  if (!byId("side").contains(document.activeElement)) openTab("design");
}

function example({ name, title, about }) {
  const made = action("", () => act("open_example", { name }), name);
  made.append(element("strong", "", title), element("small", "", about));
  return made;
}

function showProgress(progress) {
  const bar = document.querySelector("progress");
  byId("progress").hidden = !progress;
  byId("plan").disabled = Boolean(progress) || !state.site?.map;
  if (!progress) return;
  if (byId("stage-name").textContent !== progress.stage) byId("stage-name").textContent = progress.stage;
  progress.total ? (bar.value = progress.done / progress.total) : bar.removeAttribute("value");
}

async function download() {
  const href = URL.createObjectURL(await (await request("download")).blob());
  Object.assign(element("a"), { href, download: `${state.site.name.match(/[\p{L}\p{N}]+/gu)?.join("-") || "plan"}.zip` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

tabs.forEach((tab, n) => {
  tab.onclick = () => openTab(tab.getAttribute("aria-controls"));
  tab.onkeydown = ({ key }) => {
    const next = { ArrowLeft: tabs.at(n - 1), ArrowRight: tabs[(n + 1) % tabs.length] }[key];
    next?.click();
    next?.focus();
  };
});
for (const name of ["undo", "redo", "plan", "cancel"]) byId(name).onclick = () => act(name);
byId("language").onchange = ({ target }) => act("change_setting", { key: "report.language", text: target.value });
byId("download").onclick = () => inTurn(download);
byId("choose").onclick = () => chooseFiles();
byId("picker").onchange = ({ target }) => {
  if (target.files.length) addFiles([...target.files], target.key);
  Object.assign(target, { value: "", key: null });
};
byId("find").append(searchBox({ search: (text) => search(sheet.network?.items || [], text), visit }));
// Enter moves the focus to a button, which the same stroke must not press.
byId("find").onkeydown = (event) => { if (event.key === "Enter" && event.target.matches("input")) event.preventDefault(); };
byId("key").append(colourKey);

addEventListener("keydown", (event) => {
  const letter = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (!["z", "y"].includes(letter) || event.target.matches("input:not([type=checkbox]), textarea") || byId("comparison").open) return;
  event.preventDefault();
  byId(letter === "y" || event.shiftKey ? "redo" : "undo").click();
});
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", event.dataTransfer.types.includes("Files"));
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (event.dataTransfer.files.length) addFiles([...event.dataTransfer.files]);
});

openTab("inputs");
connect({ view: showView, progress: showProgress });
window.ruralgrid = { map, state, get items() { return sheet.network.items; } };
