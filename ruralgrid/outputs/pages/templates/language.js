/* The reader's language in a browser, as in runtime/language.py: values such as `{cost:,.1f}` and `{share:.0%}`, and plurals.
   `LANGUAGE` stands before this script, as {code, messages, marks}. */

/* `message` in the page's language, with its values filled in. */
function tr(message, values) {
  const template = Object.hasOwn(LANGUAGE.messages, message) ? LANGUAGE.messages[message] : message;
  if (!values) return template;
  return template.replace(/\{(\w+)(?::([^}]*))?\}/g, (_, name, spec = "") => {
    const value = values[name];
    if (spec.includes("|")) return spec.split("|")[new Intl.PluralRules(LANGUAGE.code).select(value) === "one" ? 0 : 1];
    return typeof value === "number" ? localNumber(value, spec) : value;
  });
}

/* A number in a format such as ",.1f" or ".0%", with the local marks. */
function localNumber(value, spec = "") {
  const decimals = spec.match(/\.(\d+)/)?.[1];
  const english = value.toLocaleString("en", {
    style: spec.endsWith("%") ? "percent" : "decimal",
    useGrouping: spec.includes(","),
    minimumFractionDigits: decimals ?? 0,
    maximumFractionDigits: decimals ?? 6,
  });
  return localMarks(english);
}

/* A number that is written in English, with the local marks. */
function localMarks(english) {
  return english.replace(/[,.%]/g, (mark) => LANGUAGE.marks[mark] ?? mark);
}
