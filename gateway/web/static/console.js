// Keeps a page fresh, counts down to deadlines and sends commands.
// All markup comes from the server's templates, which escape it; text is only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const two = (number) => String(number).padStart(2, "0");
const dialog = byId("dialog");
const proof = { "X-CSRF-Token": document.body.dataset.proof };
const PATIENCE_MS = 8000;

// The gateway's times are Brasília's, with no offset. Read as UTC, no browser's zone shifts them.
const instant = (iso) => Date.parse(iso + "Z");
const timeOfDay = (ms) => new Date(ms).toISOString().slice(11, 19);
let heard;

function hear(page) {
  if (!page.body.dataset.now) throw new Error("this is not one of our pages");
  heard = { gateway: instant(page.body.dataset.now), here: Date.now() };
}

function tick() {
  const now = heard.gateway + Date.now() - heard.here;
  for (const clock of document.querySelectorAll("[data-clock]")) clock.textContent = timeOfDay(now);
  for (const timer of document.querySelectorAll("[data-until]")) {
    const seconds = Math.max(0, Math.ceil((instant(timer.dataset.until) - now) / 1000));
    const minutes = Math.floor(seconds / 60);
    timer.textContent =
      minutes < 60
        ? `${minutes} min ${two(seconds % 60)} s`
        : `${Math.floor(minutes / 60)} h ${two(minutes % 60)} min`;
    timer.classList.toggle("soon", seconds < 300);
  }
}

// Live parts

const drawn = new Map([...document.querySelectorAll("[data-live]")].map((x) => [x.id, x.innerHTML]));
const cameAsError = Boolean(byId("failed"));
let pressing = false;
let turn = 0;
let nextRefresh;
addEventListener("pointerdown", () => (pressing = true));
for (const end of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(end, () => (pressing = false));
}

function swap(part, fresh) {
  // Not from under a click.
  if (drawn.get(part.id) === fresh.innerHTML || pressing) return;
  drawn.set(part.id, fresh.innerHTML);
  const opened = [...part.querySelectorAll("details[id]")].map((x) => [x.id, x.open]);
  const scrolled = [...part.querySelectorAll(".scroll")].map((x) => x.scrollLeft);
  const focused = part.contains(document.activeElement) && document.activeElement.outerHTML;
  part.replaceChildren(...fresh.childNodes);
  for (const [id, open] of opened) if (byId(id)) byId(id).open = open;
  part.querySelectorAll(".scroll").forEach((x, n) => (x.scrollLeft = scrolled[n] ?? 0));
  const again = [...part.querySelectorAll("a, button")].find((x) => x.outerHTML === focused);
  again?.focus({ preventScroll: true });
}

async function refresh() {
  const mine = ++turn;
  clearTimeout(nextRefresh);
  try {
    const options = { headers: { Accept: "text/html" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    const response = await fetch(location.href, options);
    const page = parse(await response.text());
    if (mine !== turn) return;
    // A session that has ended, or a page that first came as an error and so lacks its forms.
    if (response.status === 401 || (response.ok && cameAsError)) return location.reload();
    hear(page);
    for (const id of drawn.keys()) swap(byId(id), page.getElementById(id));
    document.title = page.title;
    byId("stale").hidden = true;
    tick();
  } catch {
    if (mine !== turn) return;
    byId("stale").querySelector("span").textContent = timeOfDay(heard.gateway);
    byId("stale").hidden = false;
  }
  later();
}

function later() {
  const seconds = Number(document.body.dataset.seconds);
  if (seconds) nextRefresh = setTimeout(refresh, 1000 * (document.hidden ? 10 : seconds));
}

// Commands

let toastTimer;

function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 8000);
}

async function openForm(address) {
  const response = await fetch(address).catch(() => null);
  if (!response?.ok) return toast("The form could not be opened.");
  dialog.replaceChildren(parse(await response.text()).querySelector("form"));
  dialog.showModal();
}

function fieldsOf(form) {
  const fields = {};
  for (const input of form.querySelectorAll("[name]")) {
    const text = input.value.trim();
    const day = input.dataset.kind === "day" && text.match(/^(\d\d?)\/(\d\d?)\/(\d{4})$/);
    if (input.type === "checkbox") fields[input.name] = input.checked;
    else if (text) fields[input.name] = day ? `${day[3]}-${two(day[2])}-${two(day[1])}` : text;
  }
  return fields;
}

async function send(form) {
  const [button, fault] = [".primary", "[role=alert]"].map((x) => form.querySelector(x));
  const complain = (text) => Object.assign(fault, { textContent: text, hidden: false });
  button.disabled = true;
  try {
    const response = await fetch(`/api/commands/${form.dataset.command}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...proof },
      body: JSON.stringify(fieldsOf(form)),
    });
    const answer = await response.json();
    const detail = answer.display || answer.outcome;
    if (response.ok) {
      dialog.close();
      const verdict = { duplicate: "Already done", waiting: "Not done yet" }[answer.outcome];
      toast(`${verdict ?? "Done"}: ${detail}`);
    } else if (response.status === 409) {
      complain(`Refused: ${detail}`);
      // The house remembers a refusal under its id. After any other fault the id must stay.
      if (!form.dataset.inDoubt) form.elements.command_id.value += "+";
    } else {
      complain(answer.error);
      if (response.status >= 500) form.dataset.inDoubt = "yes";
    }
  } catch {
    form.dataset.inDoubt = "yes";
    complain("No answer came. Confirm again: the command is carried out only once.");
  }
  button.disabled = false;
  refresh();
}

addEventListener("click", async ({ target }) => {
  const opener = target.closest("[data-form]");
  if (opener) openForm(opener.dataset.form);
  else if (target.closest("[data-close]")) dialog.close();
  else if (target.closest("#sign-out")) {
    await fetch("/logout", { method: "POST", headers: proof });
    location.reload();
  }
});

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  send(event.target);
});

document.addEventListener("visibilitychange", () => document.hidden || refresh());

if (location.hash.startsWith("#token=")) {
  history.replaceState(null, "", location.pathname + location.search);
}
hear(document);
tick();
setInterval(tick, 500);
later();
