// Sorting and filtering of every table.

/** A table of more rows than this gets a filter. */
const MOST_UNFILTERED = 10;
const NUMBER = /^[!<>±\s]*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*(?:([afpnµmkMGT])(?=(?:[VAWΩFHSCJsm]|Hz)(?:$|[/·* ])))?/;

/** What a cell sorts by: its number, with the unit's prefix, or else its text. */
function keyOf(cell) {
  const [, number, prefix] = NUMBER.exec(cell.dataset.key ?? cell.textContent) ?? [];
  const power = Object.keys(PREFIXES).find((key) => PREFIXES[key] === (prefix ?? ""));
  return number === undefined ? cell.textContent : number * 10 ** power;
}

function compareKeys(one, other) {
  if (typeof one !== typeof other) return typeof one === "number" ? -1 : 1;
  return typeof one === "number" ? one - other : one.localeCompare(other, "en", { numeric: true });
}

/** A click on a title sorts up, then down, and then brings back the first order. */
function makeSortable(table, rows) {
  const titles = [...table.tHead.rows[0].cells];
  titles.forEach((title, column) => {
    title.tabIndex = 0;
    title.onkeydown = (event) => event.key === "Enter" && title.click();
    title.onclick = () => {
      const order = { null: "ascending", ascending: "descending", descending: null }[title.ariaSort];
      titles.forEach((other) => (other.ariaSort = other === title ? order : null));
      const keys = new Map(rows.map((row) => [row, row.cells[column] ? keyOf(row.cells[column]) : ""]));
      const sign = { ascending: 1, descending: -1 }[order] ?? 0;
      table.tBodies[0].append(...[...rows].sort((one, other) => sign * compareKeys(keys.get(one), keys.get(other))));
    };
  });
}

/** Keeps the rows in which a word starts like any word of the filter. `*` stands for anything. */
function addFilter(block, rows) {
  const filter = Object.assign(document.createElement("input"), { type: "search", className: "filter" });
  filter.placeholder = filter.ariaLabel = "Filter, such as C* L1";
  block.prepend(filter);
  filter.oninput = () => {
    const words = filter.value.split(/[\s,]+/).filter(Boolean);
    const patterns = words.map((word) => word.replace(/[^\w*]/g, "\\$&").replace(/\*+/g, ".*"));
    const wanted = new RegExp(`(^|[\\s.(])(${patterns.join("|")})`, "i");
    // A unit, such as F or C, is not what the filter is for.
    const texts = (row) => [...row.cells].filter((cell, index) => index === 0 || !cell.matches(".right")).map((cell) => cell.textContent);
    rows.forEach((row) => (row.hidden = !texts(row).some((text) => wanted.test(text))));
  };
}

for (const block of document.querySelectorAll(".table")) {
  const rows = [...block.querySelectorAll("tbody tr")];
  if (rows.length > 2) makeSortable(block.querySelector("table"), rows);
  if (rows.length > MOST_UNFILTERED) addFilter(block, rows);
}
