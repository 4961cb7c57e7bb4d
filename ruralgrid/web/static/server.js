/* Talking to the server, which holds all the work. Requests go one at a time, so each builds on the last. */

import { byId, tell } from "./controls.js";

const GONE = tr("The server has stopped. Your work is saved: run the same command again, and open the address that it prints.");
const IDLE_POLL_MS = 1000, PLANNING_POLL_MS = 350;

export const state = { view: null, site: null, schema: null };
const listeners = { view() {}, progress() {} };
let queue = Promise.resolve(), waiting = 0;
/* Rises when the work changes under this tab, so that changes which were asked for before then are not made blindly. */
let surprises = 0;

export async function request(address, options) {
  const response = await fetch(address, options).catch(() => null);
  if (!response || response.status === 403) throw new Error(GONE);
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: tr("The server failed. Its terminal says why. Your work is as it was.") }));
  throw Object.assign(new Error(error), { stale: response.status === 409 });
}

export const get = async (address) => (await request(address)).json();

/* Resolves to whether the work succeeded. */
export function inTurn(work) {
  const busy = (step) => {
    waiting += step;
    document.body.ariaBusy = String(waiting > 0);
    byId("saved").textContent = waiting ? tr("Working…") : tr("All saved");
  };
  busy(1);
  queue = queue.then(work).then(() => true, (error) => (tell(error.message, true), false)).finally(() => busy(-1));
  return queue;
}

function show(view) {
  if (view.language !== LANGUAGE.code) return location.reload();
  state.site = view.site || state.site;
  state.view = view;
  listeners.view(view);
  listeners.progress(view.progress);
}

async function refresh() {
  const view = await get(`view?site=${state.site?.key}`);
  surprises += Boolean(state.view) && view.version !== state.view.version;
  show(view);
}

async function post(action, given, version = state.view.version) {
  const body = JSON.stringify({ version, site: state.site.key, action, arguments: given });
  try {
    const view = await (await request("act", { method: "POST", body, headers: { "Content-Type": "application/json" } })).json();
    tell(null);
    show(view);
  } catch (error) {
    error.stale ? await refresh() : show(state.view); // a control must not go on showing what was refused
    throw error;
  }
}

export function act(action, given = {}) {
  const seen = surprises;
  return inTurn(() => post(action, given, seen === surprises ? state.view.version : -1));
}

/* With no `key`, the server goes by the files' names. */
export function addFiles(files, key = null) {
  const batch = [...crypto.getRandomValues(new Uint8Array(8))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return inTurn(async () => {
    for (const file of files) {
      // A folder, or a file that has gone, would fail as if the server had.
      await file.slice(0, 1).arrayBuffer().catch(() => { throw new Error(tr("{name} cannot be read. If it is a folder, drop the files in it.", { name: file.name })); });
      await request(`upload?${new URLSearchParams({ batch, name: file.name })}`, { method: "PUT", body: file });
    }
    await post("add_files", { batch, key });
  });
}

export function chooseFiles(key = null) {
  byId("picker").key = key;
  byId("picker").click();
}

export function connect(own) {
  Object.assign(listeners, own);
  inTurn(async () => {
    state.schema = await get("schema");
    await refresh();
  }).then(poll);
}

/* For a search's progress, and for what another tab has done. */
async function poll() {
  let status;
  try {
    status = await get("status");
  } catch (error) {
    listeners.progress(null);
    byId("saved").textContent = tr("Not connected");
    return tell(error.message, true);
  }
  if (!waiting && state.view && status.version > state.view.version) await inTurn(refresh);
  else if (!waiting && status.version === state.view?.version) listeners.progress(status.progress);
  setTimeout(poll, status.progress ? PLANNING_POLL_MS : IDLE_POLL_MS);
}
