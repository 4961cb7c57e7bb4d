/* Small parts that the panels are made of. `element`, `button` and the like are the map's own: text only ever enters as a text node. */

export const byId = (id) => document.getElementById(id);

export const note = (text) => element("p", "note", text);

export const baseName = (path) => path.split("/").pop();

/* A control's `name` lets it keep the focus, and what is being typed in it, when its panel is made again. */
export function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  const opened = new Map([...parent.querySelectorAll("details[data-name]")].map((one) => [one.dataset.name, one.open]));
  const typed = focused && "defaultValue" in focused && focused.type !== "checkbox" && focused.value !== (focused.sent ?? focused.defaultValue) ? focused.value : null;
  if (focused) focused.onblur = null;
  parent.replaceChildren(...children.filter(Boolean));
  for (const one of parent.querySelectorAll("details[data-name]")) one.open = opened.get(one.dataset.name) ?? one.open;
  const heir = focused?.name && [...parent.querySelectorAll("[name]")].find((one) => one.name === focused.name);
  if (!heir) return;
  heir.focus({ preventScroll: true });
  if (typed !== null) heir.value = typed;
  else heir.select?.();
}

export function action(text, run, name = text, more = {}) {
  return Object.assign(button(text, run), { name, ...more });
}

/* It is sent on Enter, or on leaving it. `send` resolves to whether it was taken. */
export function textField(name, value, send, tag = "input") {
  const field = Object.assign(element(tag), { name, defaultValue: value ?? "", autocomplete: "off", spellcheck: false });
  async function commit() {
    if (field.value === (field.sent ?? field.defaultValue)) return;
    field.sent = field.value;
    field.ariaInvalid = String(!(await send(field.value)));
  }
  field.onblur = commit;
  field.onkeydown = (event) => event.key === "Enter" && !event.shiftKey ? (event.preventDefault(), commit()) : undefined;
  return field;
}

/* Where decimals follow a comma, it shows one and takes either mark. `send` is given the number as a program writes it. */
export function numberField(name, value, send) {
  if (LANGUAGE.marks["."] !== ",") return textField(name, value, send);
  return textField(name, String(value ?? "").replace(".", ","), (typed) => {
    const text = withDecimalPoint(typed);
    return text !== null && send(text);
  });
}

/* Null, after saying why, for what may be thousands or decimals: readers of one language write 1.500 and 1,500 for both. */
export function withDecimalPoint(typed) {
  const text = typed.trim().replace(/(?<=\d)\s(?=\d{3}\b)/g, "").replace(",", ".");
  if (!/^-?[1-9]\d{0,2}\.\d{3}$/.test(text)) return text;
  const readings = { typed, whole: text.replace(".", ""), decimal: `${text.replace(".", ",")}0` };
  tell(tr("{typed} can be read in two ways. Write {whole} or {decimal}.", readings), true);
  return null;
}

/* `options` are pairs of a value and its words. */
export function choiceField(name, options, value, send) {
  const list = element("select", "", ...options.map(([own, text]) => Object.assign(element("option", "", text), { value: own })));
  return Object.assign(list, { name, value, autocomplete: "off", onchange: () => send(list.value) });
}

export function labelled(text, control, unit) {
  return element("label", "field", element("span", "", text, unit ? element("small", "", unit) : null), control);
}

export function folded(name, title, open, ...children) {
  const made = Object.assign(element("details", "", element("summary", "", title), ...children), { open });
  made.dataset.name = name;
  return made;
}

export function warningList(name, warnings, open) {
  if (!warnings?.length) return null;
  const made = folded(name, tr("{count} {count:warning|warnings}", { count: warnings.length }), open, ...warnings.map((text) => element("p", "", text)));
  return Object.assign(made, { className: "warnings" });
}

export function changeOf({ change, verdict }) {
  return element("span", `change ${verdict}`, change);
}

/* `offer` is a further button. */
export function tell(text, isError, offer) {
  const box = byId("notice");
  box.hidden = !text;
  box.classList.toggle("error", Boolean(isError));
  refill(box, text && element("span", "", text), offer, text && action(tr("Close"), () => tell(null)));
}
