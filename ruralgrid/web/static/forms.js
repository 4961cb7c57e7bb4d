/* The Inputs and Settings panels, made from the schema that the server sends. */

import { action, baseName, choiceField, folded, labelled, note, numberField, refill, textField, warningList, withDecimalPoint } from "./controls.js";
import { act, chooseFiles, state } from "./server.js";

const isFile = ({ control }) => control === "file" || control === "files";

export function inputsPanel() {
  const { site, schema, view } = state, fields = Object.values(schema.fields).filter(isFile);
  const uses = fields.map(({ key, label }) => [key, label]);
  const spare = (name) => element("div", "spare", element("strong", "", baseName(name)), element("div", "actions",
    Object.assign(choiceField(`use ${name}`, [["", tr("What is this file?")], ...uses], "", (key) => act("use_file", { name, key })), { ariaLabel: tr("Use of {name}", { name: baseName(name) }) }),
    action(tr("Leave out"), () => act("remove_file", { name }), `leave ${name}`)));
  const inUse = fields.filter(({ key }) => site.values[key].given);
  return [
    view.spare_files.length > 0 && element("h2", "", tr("Not in use")), ...view.spare_files.map(spare),
    site.understood && element("h2", "", tr("What was understood")),
    ...Object.entries(site.understood || {}).map(([title, lines]) => element("div", "understood", element("h3", "", title), ...lines.map((line) => element("p", "", line)))),
    warningList("input warnings", site.warnings, true),
    site.notes?.length > 0 && folded("notes", tr("How the files were read"), false, ...site.notes.map(note)),
    element("h2", "", tr("Files")),
    ...inUse.map((field) => element("div", "files", element("h3", "", field.label), ...fileRows(field))),
    note(tr("Drop more anywhere on the page: terrain, roads, rivers, weather or load.")),
    element("div", "actions", action(tr("Add files"), () => chooseFiles()), inUse.length > 0 && action(tr("Start again"), () => act("start_again"))),
  ];
}

function fileRows({ key }) {
  return state.site.values[key].value.map((name) => element("p", "file", element("span", "", baseName(name)),
    action(tr("Remove"), () => act("remove_file", { key, name }), `remove ${key} ${name}`, { className: "link", ariaLabel: tr("Remove {name}", { name: baseName(name) }) })));
}

function unitOf({ unit, is_money }) {
  return is_money ? `${state.site.currency} ${unit}` : unit;
}

/* `place` tells the short form's controls from those of the whole list. */
function setting(field, place, label = field.label) {
  const { key, control, options, option_labels, meaning, source } = field, { value, given } = state.site.values[key], name = `${place} ${key}`;
  const send = (text) => act("change_setting", { key, text });
  const choices = () => [...(options.includes(value) ? [] : [[value, value.replaceAll('"', "") || tr("automatic")]]), ...options.map((option, n) => [option, option_labels[n]])];
  const table = control === "entries" && entries(field, value, name);
  const input = table ? table.adder : isFile(field) ? action(tr("Add a file"), () => chooseFiles(key), name)
    : control === "choice" ? choiceField(name, choices(), value, send)
    : control === "number" ? numberField(name, value, send)
    : textField(name, value, send, control === "toml" && value.length > 20 ? "textarea" : "input");
  if (control === "number") input.inputMode = "decimal";
  const about = [place === "all" && element("code", "", key), meaning.replaceAll("`", ""), !given && source && tr("Default: {source}.", { source }),
    given && !isFile(field) && action(tr("Use the default"), () => send(""), `default ${name}`, { className: "link" })].filter(Boolean);
  const made = element("div", given ? "setting given" : "setting", table ? element("div", "field", element("span", "", label), input) : labelled(label, input, unitOf(field)), table && table.whole, element("p", "note", ...about.flatMap((part) => [part, " "])), ...(isFile(field) ? fileRows(field) : []));
  made.dataset.setting = key;
  return made;
}

/* A catalogue or a list, as a table. It is sent whole, since a new row needs several values at once. */
function entries({ key, columns }, rows, name) {
  const isLocal = (n) => columns[n].control === "number" && LANGUAGE.marks["."] === ",";
  const read = ({ value, defaultValue }, n) => (!isLocal(n) ? value : value === defaultValue ? value.replace(",", ".") : withDecimalPoint(value));
  function send() {
    const typed = [...table.rows].slice(1).map((row) => [...row.querySelectorAll("input")].map(read));
    if (!typed.flat().includes(null)) act("change_entries", { key, rows: typed });
  }
  const apply = action(tr("Apply"), send, `apply ${name}`, { className: "primary", hidden: true }), edited = () => (apply.hidden = false);
  const head = element("tr", "", ...columns.map((column) => Object.assign(element("th", "", column.label, element("br"), unitOf(column)), { title: column.meaning })));
  const table = Object.assign(element("table", "", head), { hidden: !rows.length, oninput: edited });
  function add(cells) {
    const cell = ({ label, options }, n) => element("td", "", Object.assign(element("input"), { defaultValue: (isLocal(n) ? cells[n]?.replace(".", ",") : cells[n]) ?? "", ariaLabel: label, title: options.join(", ").replaceAll('"', "") }));
    const row = element("tr", "", ...columns.map(cell), element("td", "", action(tr("Remove"), () => { row.remove(); edited(); apply.focus(); }, "", { className: "link" })));
    return table.appendChild(row);
  }
  rows.forEach(add);
  const adder = action(tr("Add a row"), () => { table.hidden = false; add([]).querySelector("input").focus(); }, name);
  return { adder, whole: element("div", "", element("div", "entries", table), apply) };
}

/* The search box lasts, and only the opened sections of the whole list are made. */
export function makeSettings(panel) {
  const short = element("div"), all = element("div"), opened = new Set();
  const finder = Object.assign(element("input", "find"), { type: "search", placeholder: tr("Find a setting"), ariaLabel: tr("Find a setting"), oninput: showAll });
  panel.append(element("h2", "", tr("What matters most")), short, element("h2", "", tr("All the settings")), finder, all);

  function showAll() {
    const fields = Object.values(state.schema.fields), words = finder.value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length) {
      const found = fields.filter(({ key, label, meaning }) => words.every((word) => `${key} ${label} ${meaning}`.toLowerCase().includes(word)));
      return refill(all, ...found.map((field) => setting(field, "all")), !found.length && note(tr("No setting has those words.")));
    }
    refill(all, ...state.schema.sections.flatMap(({ name, label, meaning }) => {
      const own = fields.filter(({ key }) => (key.includes(".") ? key.split(".")[0] : "") === name), isOpen = opened.has(name);
      const count = own.filter(({ key }) => state.site.values[key].given).length;
      const head = action(label, () => { isOpen ? opened.delete(name) : opened.add(name); showAll(); }, `section ${name}`, { className: "row section", ariaExpanded: String(isOpen), title: meaning });
      head.append(element("small", "", count ? tr("{count} given", { count }) : ""));
      return [head, ...(isOpen ? own.map((field) => setting(field, "all")) : [])];
    }));
  }

  return function show() {
    refill(short, ...Object.entries(state.schema.short).map(([key, label]) => setting(state.schema.fields[key], "short", label)));
    showAll();
  };
}
