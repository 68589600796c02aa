// Keeps a page fresh, counts down to deadlines and tends its filters.
// All markup comes from the server's templates, which escape it; text is only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const two = (number) => String(number).padStart(2, "0");
const sayings = byId("sayings").dataset;
const proof = {};
const PATIENCE_MS = 8000;

// The gateway's times are Brasília's, with no offset. Read as UTC, no browser's zone shifts them.
const instant = (iso) => Date.parse(iso + "Z");
const timeOfDay = (ms) => new Date(ms).toISOString().slice(11, 19);
let heard;

function hear(page) {
  if (!page.body.dataset.now) throw new Error("this is not one of our pages");
  heard = { gateway: instant(page.body.dataset.now), here: Date.now() };
  proof["X-CSRF-Token"] = page.body.dataset.proof;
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

// A control is known by its row and where it leads, since its text and amounts may change.
const FOCUSABLE = "a, button, summary, input, select, [tabindex], .scroll";

function keyOf(control) {
  const row = control.closest("[data-trade], [id]");
  const target = control.dataset.form?.replace(/&amount=[^&]*/, "") ?? control.getAttribute("href");
  return [row.dataset.trade ?? row.id, control.tagName, target].join(" ");
}

const alike = (part, key) => [...part.querySelectorAll(FOCUSABLE)].filter((x) => keyOf(x) === key);

function placeOfFocus(part) {
  const control = document.activeElement;
  if (!part.contains(control)) return null;
  return { key: keyOf(control), index: alike(part, keyOf(control)).indexOf(control) };
}

function swap(part, fresh) {
  // Not from under a click.
  if (drawn.get(part.id) === fresh.innerHTML || pressing) return;
  drawn.set(part.id, fresh.innerHTML);
  const opened = [...part.querySelectorAll("details[id]")].map((x) => [x.id, x.open]);
  const scrolled = [...part.querySelectorAll(".scroll")].map((x) => x.scrollLeft);
  const focused = placeOfFocus(part);
  part.replaceChildren(...fresh.childNodes);
  for (const [id, open] of opened) if (byId(id)) byId(id).open = open;
  part.querySelectorAll(".scroll").forEach((x, n) => (x.scrollLeft = scrolled[n] ?? 0));
  if (focused) alike(part, focused.key)[focused.index]?.focus({ preventScroll: true });
}

async function refresh() {
  const mine = ++turn;
  clearTimeout(nextRefresh);
  try {
    const options = { headers: { Accept: "text/html" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    const response = await fetch(location.href, options);
    const html = await response.text();
    if (mine !== turn) return;
    // A session that has ended, or a page that first came as an error and so lacks its forms.
    if (response.status === 401 || (response.ok && cameAsError)) return location.reload();
    const page = parse(html);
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

let toastTimer;

function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 8000);
}

async function signOut() {
  await refresh(); // Signing in on another tab changes the proof.
  const options = { method: "POST", headers: proof, signal: AbortSignal.timeout(PATIENCE_MS) };
  const response = await fetch("/logout", options).catch(() => null);
  if (response?.ok || response?.status === 401) location.reload();
  else toast(sayings.stillIn);
}

// Filters

function isDay(text) {
  const [, day, month, year] = text.match(/^(\d\d?)\/(\d\d?)\/(\d\d|\d{4})$/) ?? [];
  const iso = day ? `${year.padStart(4, "20")}-${two(month)}-${two(day)}` : text;
  return new Date(`${iso}T00:00Z`).toJSON()?.slice(0, 10) === iso;
}

addEventListener("input", ({ target }) => {
  if (!target.matches(".filters [placeholder='dd/mm/aaaa']")) return;
  const text = target.value.trim();
  target.setCustomValidity(!text || isDay(text) ? "" : sayings.badDay);
});

// An export follows the boxes as they stand, applied or not.
function followFilters(event, link) {
  const [form, address] = [link.closest("form"), new URL(link.href)];
  if (!form.reportValidity()) return event.preventDefault();
  for (const { name } of form.querySelectorAll("[name]")) address.searchParams.delete(name);
  for (const [name, value] of new FormData(form)) if (value) address.searchParams.set(name, value);
  link.href = address;
}

// After Back, a browser refills the boxes with what was chosen last, not what the page shows.
addEventListener("pageshow", () =>
  setTimeout(() => document.querySelectorAll("form.filters").forEach((form) => form.reset())),
);

addEventListener("click", (event) => {
  const link = event.target.closest("form.filters a[href*='.csv']");
  if (link) followFilters(event, link);
  else if (event.target.closest("#sign-out")) signOut();
});

document.addEventListener("visibilitychange", () => document.hidden || refresh());

if (location.hash.startsWith("#token=")) {
  history.replaceState(null, "", location.pathname + location.search);
}
hear(document);
tick();
setInterval(tick, 500);
later();
