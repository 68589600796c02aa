// Sends commands. It runs after console.js, and uses its helpers.
// A command is written to the browser's storage before it leaves, and stays there until its
// outcome has been shown. However it is corrected meanwhile, it keeps its id, so only one can run.
"use strict";

const dialog = byId("dialog");
const SHELF = "spb-command ";
const TYPING_MS = 400;
const SLOW_MS = 1000;
const ANSWER_MS = 35000; // The gateway itself gives up after 30 s.

async function ask(address, body, patience = PATIENCE_MS) {
  const post = { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(address, {
    ...(body && post),
    headers: { "Content-Type": "application/json", ...proof },
    signal: AbortSignal.timeout(patience),
  });
  return { status: response.status, ...(await response.json()) };
}

// Commands in doubt

const keep = (doubt) => localStorage.setItem(SHELF + doubt.id, JSON.stringify(doubt));
const kept = (id) => JSON.parse(localStorage.getItem(SHELF + id));
const forget = (id) => localStorage.removeItem(SHELF + id);
const idOf = (form) => form.elements.command_id.value;
const isOpen = (id) => dialog.open && idOf(dialog.firstElementChild) === id;
const aboutEntry = (name) => ["resubmit", "dismiss"].includes(name);

function doubts() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(SHELF));
  return keys.sort().map((key) => kept(key.slice(SHELF.length)));
}

async function outcomeOf({ name, id, fields }) {
  const query = new URLSearchParams({ command_id: id, entry: aboutEntry(name) ? fields.entry : 0 });
  return (await ask(`/commands/${name}/outcome?${query}`).catch(() => ({}))).told;
}

let drawnDoubts;

function drawDoubts() {
  const shown = doubts().filter((doubt) => !isOpen(doubt.id));
  if (drawnDoubts === (drawnDoubts = JSON.stringify(shown))) return;
  byId("doubts").replaceChildren(
    ...shown.map(({ id, name, title, told }) => {
      const line = byId("doubt").content.firstElementChild.cloneNode(true);
      line.dataset.id = id;
      line.querySelector("strong").textContent = title;
      line.querySelector("span").textContent = told?.text ?? sayings.mayRun;
      const offered = told ? ["forget"] : aboutEntry(name) ? ["reopen"] : ["reopen", "withdraw"];
      for (const button of line.querySelectorAll("button")) {
        if (!offered.includes(button.dataset.doubt)) button.remove();
      }
      return line;
    }),
  );
}

async function learn() {
  for (const doubt of doubts().filter(({ id, told }) => !told && !isOpen(id))) {
    const told = await outcomeOf(doubt);
    if (told && kept(doubt.id)) keep({ ...doubt, told });
  }
  drawDoubts();
}

// Spending the id on a command that does nothing stops the first from ever running.
async function withdraw({ id }) {
  const answer = await ask("/api/commands/tick", { command_id: id }).catch(() => ({}));
  if (!answer.outcome) toast(sayings.notWithdrawn);
  learn();
}

// The form

const inputsOf = (form) => [...form.querySelectorAll("[name]:not([type=hidden])")];
const valueOf = (input) => (input.type === "checkbox" ? input.checked : input.value.trim());
const typedIn = (form) => Object.fromEntries(inputsOf(form).map((x) => [x.name, valueOf(x)]));
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

function complain(form, text) {
  Object.assign(form.querySelector("[role=alert]"), { textContent: text ?? "", hidden: !text });
}

function titleOf(form) {
  const said = inputsOf(form).map((x) => (x.selectedOptions?.[0] ?? { text: x.value }).text);
  const values = said.filter((text, n) => text && inputsOf(form)[n].type !== "checkbox");
  return `${form.querySelector("h2").textContent} (${values.join("; ")}).`;
}

// A command in doubt comes back in place of a new one like it.
function doubtFor(address) {
  const { pathname, searchParams } = new URL(address, location);
  const agrees = (typed, key) => !searchParams.get(key) || searchParams.get(key) === typed[key];
  return doubts().find(
    ({ name, typed, told }) =>
      !told &&
      pathname === `/commands/${name}` &&
      ["agent", "trade", "entry", "transfer", "proposal"].every((key) => agrees(typed, key)),
  );
}

async function openForm(address, doubt = doubtFor(address)) {
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(
    () => null,
  );
  if (!response?.ok) return toast(sayings.noForm);
  const form = document.adoptNode(parse(await response.text()).querySelector("form"));
  if (doubt) {
    form.elements.command_id.value = doubt.id;
    for (const input of inputsOf(form)) {
      input[input.type === "checkbox" ? "checked" : "value"] = doubt.typed[input.name] ?? "";
    }
    complain(form, sayings.inDoubt);
  } else if (isFilled(form)) await preview(form).catch(() => null);
  dialog.replaceChildren(form);
  dialog.showModal();
  const texts = inputsOf(form).filter((input) => input.type !== "checkbox");
  const blank = texts.filter((input) => !input.value);
  (blank.find((input) => input.required) ?? blank[0] ?? texts[0])?.focus();
  drawDoubts();
}

const isFilled = (form) => inputsOf(form).every((input) => !input.required || input.value.trim());

async function preview(form) {
  const [typed, began] = [typedIn(form), Date.now()];
  const body = { typed, ...JSON.parse(form.dataset.opened) };
  const found = await ask(`/commands/${form.dataset.command}/preview`, body, ANSWER_MS);
  if (found.status !== 200) throw new Error(found.error);
  form.slow = Date.now() - began > SLOW_MS;
  if (!same(typed, typedIn(form))) return null;
  form.querySelector(".preview").replaceChildren(...parse(found.html ?? "").body.childNodes);
  form.read = found.gist;
  return found;
}

function markFaults(form, faults = {}) {
  for (const input of inputsOf(form)) {
    const [note, text] = [form.querySelector(`[data-fault=${input.name}]`), faults[input.name]];
    Object.assign(note, { textContent: text ?? "", hidden: !text });
    input.setAttribute("aria-invalid", Boolean(text));
    input.setAttribute("aria-describedby", note.id);
  }
  form.querySelector("[aria-invalid=true]")?.focus();
  complain(form, faults[""]);
}

// The fields to send, once they are sound and the operator has read what would follow.
async function agreed(form) {
  const read = form.read;
  const found = await preview(form).catch(() => {
    complain(form, kept(idOf(form)) ? sayings.noAnswer : sayings.noCheck);
  });
  if (!found) return null;
  markFaults(form, found.faults);
  if (found.faults) return null;
  if (found.grave && form.asked !== found.gist) {
    form.asked = found.gist;
    return complain(form, sayings.sure);
  }
  return found.gist && found.gist !== read ? complain(form, sayings.read) : found.fields;
}

// `stands` is false if the form has been corrected since the command that ran.
function conclude(form, id, told, stands = true) {
  if (!(dialog.open && form.isConnected)) {
    if (kept(id)) keep({ ...kept(id), told });
    return;
  }
  forget(id);
  if (!told.done) {
    complain(form, told.text);
    form.elements.command_id.value += "+"; // The house remembers a refusal under its id.
  } else if (stands) {
    dialog.close();
    toast(told.text);
  } else {
    complain(form, `${sayings.firstStands} ${told.text}`);
    form.querySelector(".preview").replaceChildren();
    form.querySelector(".primary").remove();
    for (const input of inputsOf(form)) input.disabled = true;
  }
}

async function send(form) {
  const [id, name, typed] = [idOf(form), form.dataset.command, typedIn(form)];
  const first = kept(id) ?? form.sent?.[id]; // Another tab may have taken it off the shelf.
  const earlier = first && (await outcomeOf(first));
  if (earlier) return conclude(form, id, earlier, same(first.typed, typed) && !first.corrected);
  const fields = await agreed(form);
  if (!fields || !isOpen(id)) return;
  const corrected = first && (first.corrected || !same(first.typed, typed));
  const doubt = { id, name, typed, fields, corrected, title: titleOf(form) };
  try {
    keep(doubt);
  } catch {
    return complain(form, sayings.noStorage);
  }
  form.sent = { [id]: doubt };
  const body = { ...fields, command_id: id };
  const answer = await ask(`/api/commands/${name}`, body, ANSWER_MS).catch(() => ({}));
  if (answer.detail_code === "command_id_taken") {
    const told = await outcomeOf(doubt);
    if (told) return conclude(form, id, told, false);
  } else if (answer.told) return conclude(form, id, answer.told);
  if (first || ![413, 422].includes(answer.status)) return complain(form, sayings.noAnswer);
  forget(id);
  complain(form, answer.error);
}

let typingTimer;

dialog.addEventListener("input", ({ target: { form } }) => {
  form.querySelector(".preview").replaceChildren();
  form.read = form.asked = null;
  clearTimeout(typingTimer);
  if (form.slow || !isFilled(form) || kept(idOf(form))) return;
  typingTimer = setTimeout(() => preview(form).catch(() => null), TYPING_MS);
});

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = event.target.querySelector(".primary");
  if (!button || button.disabled) return;
  clearTimeout(typingTimer);
  button.disabled = true;
  try {
    await send(event.target);
  } finally {
    button.disabled = false;
  }
  drawDoubts();
  refresh();
});

dialog.addEventListener("close", drawDoubts);

addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-form]");
  const doubt = target.dataset.doubt && kept(target.closest("[data-id]").dataset.id);
  if (opener) openForm(opener.dataset.form);
  else if (target.closest("[data-close]")) dialog.close();
  else if (!doubt) return;
  else if (target.dataset.doubt === "reopen") openForm(`/commands/${doubt.name}`, doubt);
  else if (target.dataset.doubt === "withdraw") withdraw(doubt);
  else {
    forget(doubt.id);
    drawDoubts();
  }
});

// The second click of a double click must not answer a question that the first one raised.
dialog.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.matches(".primary")) event.preventDefault();
});

(async function watch() {
  drawDoubts();
  await learn();
  setTimeout(watch, 2000);
})();
