/* The Design panel: the chosen part with its controls, or else the whole plan with the rules that it breaks. */

import { action, changeOf, choiceField, folded, labelled, note, numberField, warningList } from "./controls.js";
import { act, state } from "./server.js";

export const HEADLINE_COUNT = 6;
const MOST_VIOLATIONS = 60;
const SUPPLIES = [["", tr("The planner decides")], ["grid", tr("On the grid")], ["standalone", tr("Home system")], ["existing", tr("Supplied from elsewhere")]];

export function overview(items, visit) {
  const { design, figures, has_design, as_planned } = state.view;
  if (!has_design) return [note(state.site.map ? tr("Press Plan to size, site and wire a mini-grid. Before that, you may click a dwelling to change it.") : tr("There is no design yet."))];
  if (!design.map) return [];
  const sources = items.filter(({ properties }) => properties._source), poles = items.filter(({ properties }) => properties._kind === "pole");
  const locked = poles.filter(({ properties }) => properties._locked).length;
  const source = (item) => {
    const { name, _at_locked, _size_locked } = item.properties;
    const locks = _at_locked && _size_locked ? tr("place and size locked") : _at_locked ? tr("place locked") : _size_locked ? tr("size locked") : "";
    const made = action("", () => visit(item), `source ${nameOf(item)}`, { className: "row" });
    made.append(swatch(item.layer, item.layer.colour), item.layer.label, element("small", "", locks), element("strong", "", name));
    return made;
  };
  return [
    element("p", "lead", design.lead),
    violations(design.violations, items, visit),
    sources.length > 0 && element("h2", "", tr("Sources")), ...sources.map(source),
    note(as_planned ? tr("Drag a source or a pole on the map, or click anything to change it.") : tr("Edited since the search. Plan again keeps your customers, no-go areas, settings and locks, and chooses the rest anew.")),
    element("h2", "", tr("Network and energy")),
    pairs(figures.slice(HEADLINE_COUNT).map((row) => [row.label, element("span", "", `${row.text} ${row.unit}`, changeOf(row))])),
    poles.length > 0 && element("div", "actions",
      locked < poles.length && action(tr("Lock all poles"), () => act("lock_poles", { locked: true }), "lock all"),
      locked > 0 && action(tr("Unlock {count} {count:pole|poles}", { count: locked }), () => act("lock_poles", { locked: false }), "lock all"),
      action(tr("Choose conductors again"), () => act("choose_conductors"))),
    warningList("plan warnings", design.warnings, false),
  ];
}

function violations(all, items, visit) {
  if (!all.length) return null;
  const rows = all.slice(0, MOST_VIOLATIONS).map(({ id, text }) => {
    const item = items.find((one) => nameOf(one) === id || spanName(one.properties.to, one.properties.from) === id);
    return element("p", "", item ? action(id, () => visit(item)) : element("strong", "", id), " ", text);
  });
  const more = all.length > MOST_VIOLATIONS && note(tr("and {count} more, ringed on the map", { count: all.length - MOST_VIOLATIONS }));
  return Object.assign(folded("violations", tr("{count} broken {count:rule|rules}", { count: all.length }), true, ...rows, more), { className: "violations" });
}

/* `nearby` are the other things that the click may have meant. */
export function inspector(item, nearby, select, dragOptions) {
  const facts = description(item, state.view.design.map);
  const controls = { source: sourceControls, pole: poleControls, dwelling: customerControls }[item.properties._kind]?.(item, dragOptions) || [];
  facts.querySelector("table").before(element("div", "controls", ...controls));
  return [
    action(tr("‹ The whole plan"), () => select(null), "back", { className: "link" }),
    facts,
    nearby.length > 0 && element("p", "nearby", tr("Nearby"), ...nearby.map((other) => action(nameOf(other), () => select(other)))),
  ];
}

function placeFields({ place, properties: { id } }, dragOptions) {
  const move = (changed) => act("move", { id, latitude: place.lat, longitude: place.lng, alone: dragOptions.alone, ...changed });
  return [
    labelled(tr("Latitude"), numberField("latitude", place.lat.toFixed(6), (latitude) => move({ latitude }))),
    labelled(tr("Longitude"), numberField("longitude", place.wrap().lng.toFixed(6), (longitude) => move({ longitude }))),
  ];
}

function sourceControls(item, dragOptions) {
  const { id, _size, _unit, _price, _at_locked, _size_locked } = item.properties;
  const lock = (what, on, text) => toggle(`lock ${what}`, on, (locked) => act("lock_source", { id, what, locked }), text);
  return [
    labelled(tr("Size"), numberField("size", _size, (size) => act("resize", { id, size })), tr("{unit}; 0 removes it", { unit: _unit })),
    labelled(tr("Price"), numberField("price", _price, (text) => act("reprice", { id, text })), tr("{currency} a {unit}", { currency: state.site.currency, unit: _unit })),
    ...placeFields(item, dragOptions),
    lock("at", _at_locked, tr("Lock its place for the next plan")),
    lock("size", _size_locked, tr("Lock its size for the next plan")),
    toggle("alone", dragOptions.alone, (on) => (dragOptions.alone = on), tr("Move sources out of their compound")),
  ];
}

function poleControls(item, dragOptions) {
  const { id, _locked, _existing } = item.properties;
  if (_existing) return [note(tr("It stands already, and never moves."))];
  return [
    ...placeFields(item, dragOptions),
    toggle("locked", _locked, (locked) => act("lock_poles", { id, locked }), tr("Lock it for the next plan")),
    element("div", "actions", action(tr("Lock the line from here to the plant"), () => act("lock_poles", { id, locked: true, to_plant: true }))),
  ];
}

function customerControls({ properties: { id, daily_kwh, _customer_kind, _supply } }) {
  const kinds = Object.entries({ [_customer_kind]: _customer_kind, ...state.site.kinds }), metered = state.site.values["demand.file"].given;
  return [
    labelled(tr("Kind"), choiceField("kind", kinds, _customer_kind, (kind) => act("change_kind", { id, kind }))),
    labelled(tr("Use"), numberField("use", daily_kwh == null ? "" : +daily_kwh.toPrecision(4), (daily_kwh) => act("change_use", { id, daily_kwh })), tr("kWh a day")),
    labelled(tr("Supply"), choiceField("supply", SUPPLIES, _supply, (supply) => act("change_supply", { id, supply }))),
    metered && note(tr("The site has a load file. A plan shares that same total among whoever is then a customer.")),
    element("div", "actions", action(tr("Remove this customer"), () => act("remove_customer", { id }))),
  ];
}
