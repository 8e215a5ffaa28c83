"use strict";

// Letter case and accents do not count in a search.
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const grouped = (count) => count.toLocaleString("en");

function textOf(column, row) {
  const cell = column.cells[row];
  return cell === null ? "" : column.names ? column.names[cell] : String(cell);
}

// The rows that hold every word. Those with a cell that is the whole query come first, so "s1" is above "s10".
function rowsFor(query, keys) {
  const terms = query.split(/\s+/);
  const whole = `\t${query}\t`;
  const exact = [];
  const partial = [];
  keys.forEach((key, row) => {
    if (terms.every((term) => key.includes(term))) (query && key.includes(whole) ? exact : partial).push(row);
  });
  return exact.concat(partial);
}

function rowElement(columns, row) {
  const element = document.createElement("tr");
  for (const column of columns) {
    const cell = element.insertCell();
    cell.textContent = textOf(column, row);
    if (column.numeric) cell.className = "n";
  }
  return element;
}

for (const listing of document.querySelectorAll(".listing")) {
  const input = listing.querySelector("input");
  let data, keys;
  input.hidden = false;
  input.addEventListener("input", () => {
    // Read at the first keystroke, so that a large page opens at once.
    data ??= JSON.parse(listing.querySelector("script").textContent);
    const searched = data.columns.filter((column) => !column.numeric);
    keys ??= searched[0].cells.map((_, row) => folded(`\t${searched.map((x) => textOf(x, row)).join("\t")}\t`));
    const query = input.value.trim();
    const rows = rowsFor(folded(query), keys);
    const shown = rows.slice(0, data.most);
    listing.querySelector("tbody").replaceChildren(...shown.map((row) => rowElement(data.columns, row)));
    listing.querySelector(".rows").scrollTop = 0;
    listing.querySelector("[role=status]").textContent =
      (shown.length < rows.length ? `The first ${grouped(shown.length)} of ` : "") +
      `${grouped(rows.length)} ${rows.length === 1 ? "row" : "rows"}` +
      (query ? ` with “${query}”` : "");
  });
}
