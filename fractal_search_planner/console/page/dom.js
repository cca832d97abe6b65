// Names come from files, so all that is shown goes through textContent.

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Keeps each row's element from one update to the next, so that a button survives being pressed. */
export function syncRows(list, template, items, keyOf, fill) {
  const rows = new Map([...list.children].map((row) => [row.dataset.key, row]));
  const keys = items.map((item) => String(keyOf(item)));
  for (const [key, row] of rows) if (!keys.includes(key)) row.remove();
  items.forEach((item, index) => {
    const row = rows.get(keys[index]) ?? byId(template).content.firstElementChild.cloneNode(true);
    row.dataset.key = keys[index];
    fill(row, item, (selector) => row.querySelector(selector));
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}

/** Without a label, the button is hidden. */
export function setButton(button, label, action) {
  button.hidden = !label;
  setText(button, label || "");
  button.onclick = action;
}

let toastTimer;

export function toast(text, isRefusal = false) {
  const box = byId("toast");
  setText(box, text);
  box.classList.toggle("is-refusal", isRefusal);
  box.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => box.setAttribute("hidden", ""), isRefusal ? 7000 : 2500);
}

/** It is not modal, since Stop must always be within reach. `onYes` gets the minutes, if it asks for them. */
export function askFirst(question, label, onYes, asksMinutes = false) {
  const dialog = byId("question");
  const minutes = dialog.querySelector("input");
  setText(dialog.querySelector("p"), question);
  setText(dialog.querySelector(".go"), label);
  minutes.disabled = minutes.parentElement.hidden = !asksMinutes;
  dialog.querySelector("form").onsubmit = (event) => {
    if (event.submitter.value) onYes(minutes.valueAsNumber);
  };
  dialog.show();
}
