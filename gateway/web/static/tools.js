// What is not a command: copying a message, sending a statement to reconcile, and the sandbox.
// A form names its route in `data-send`. A refusal goes to #fault, and any report to #result.
"use strict";

{
  const headers = { "X-CSRF-Token": document.body.dataset.proof };

  async function copy(button) {
    try {
      // From the API, since a page's parser changes the ends of lines.
      const { text } = await (await fetch(button.dataset.copy)).json();
      await navigator.clipboard.writeText(text);
      button.textContent = button.dataset.done;
    } catch {
      // Browsers allow the clipboard only over HTTPS or on loopback.
      getSelection().selectAllChildren(document.getElementById("as-received"));
    }
  }

  function request(form) {
    const given = [...new FormData(form)].filter(([, value]) => value !== "");
    const { file, ...fields } = Object.fromEntries(given);
    const options = { method: form.dataset.method ?? "POST", headers };
    if (!file) return fetch(form.dataset.send, { ...options, body: JSON.stringify(fields) });
    const query = new URLSearchParams({ ...fields, file: file.name });
    return fetch(`${form.dataset.send}?${query}`, { ...options, body: file });
  }

  async function submit(form) {
    const [fault, result] = ["fault", "result"].map((id) => document.getElementById(id));
    const button = form.querySelector("button");
    const complain = (text) => {
      Object.assign(fault, { textContent: text, hidden: false }).scrollIntoView({ block: "nearest" });
    };
    fault.hidden = button.disabled = true;
    result?.replaceChildren();
    try {
      const response = await request(form);
      if (!response.ok) complain((await response.json()).error);
      else if (result) {
        const page = new DOMParser().parseFromString(await response.text(), "text/html");
        result.replaceChildren(...page.body.childNodes);
      } else location.replace(location.pathname);
    } catch {
      complain(fault.dataset.lost);
    }
    button.disabled = false;
  }

  addEventListener("click", ({ target }) => target.dataset?.copy && copy(target));
  addEventListener("submit", (event) => {
    if (!event.target.dataset.send) return;
    event.preventDefault();
    submit(event.target);
  });
}
