// Tables that show their first rows, print the rows that matter, and take one stop of the Tab key.

const PAGE_ROWS = 100;
/** Beyond this, a printed table says how many rows it leaves out. */
const PRINTED_ROWS = 300;

/** Up and down move between the rows' first buttons. */
function moveByArrow(event) {
  const line = event.target.closest("tr");
  const next = { ArrowDown: line.nextElementSibling, ArrowUp: line.previousElementSibling }[event.key]?.querySelector("button");
  if (!next) return;
  event.preventDefault();
  event.target.tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
}

/** Each column is its title, what gives its cell, perhaps its class, and any attributes of its heading. One that is not there may be false. Only the items `printed` go on paper. */
function fillTable(id, columns, items, { attributesOf = () => ({}), firstRows = PAGE_ROWS, printed = items } = {}) {
  const left = view.printing ? items.length - printed.length : 0;
  if (view.printing) items = printed;
  const cells = (tag, content, more) => columns.filter(Boolean).map((column) => html(tag, { class: column[2], ...more?.(column) }, content(column)));
  const body = html("tbody", { keydown: moveByArrow });
  const more = html("button", { class: "more", click: () => addRows(PAGE_ROWS)[0]?.querySelector("button")?.focus() });
  const addRows = (count) => {
    const added = items.slice(body.rows.length, body.rows.length + count).map((item) => html("tr", attributesOf(item), cells("td", (column) => column[1](item))));
    added.forEach((line) => line.querySelectorAll("button").forEach((button) => (button.tabIndex = -1)));
    body.append(...added);
    more.hidden = body.rows.length === items.length && !left;
    more.textContent = `${counted(items.length + left - body.rows.length, "more row")}${view.printing ? " on screen" : "…"}`;
    return added;
  };
  addRows(view.printing ? PRINTED_ROWS : firstRows);
  body.querySelector("button")?.setAttribute("tabindex", "0");
  const heading = html("tr", {}, cells("th", (column) => column[0], (column) => column[3]));
  put(id, html("table", {}, html("thead", {}, heading), body), more);
}
