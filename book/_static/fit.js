// MathJax cannot break a formula, so shrink any that is wider than its place. Likewise for tables
// of numbers.
async function fitFormulas() {
  await window.MathJax?.startup?.promise;
  stackWideTables();
  for (const formula of document.querySelectorAll("article mjx-container")) {
    const math = formula.querySelector("mjx-math");
    const place = formula.closest("div.math, p, li, td, th, dd");
    if (!math || !place) continue;
    math.style.fontSize = "";
    const isBesideNumber = getComputedStyle(place).display === "flex";
    const taken = (isBesideNumber && place.querySelector(".eqno")?.offsetWidth) || 0;
    const share = (place.clientWidth - taken - 10) / math.getBoundingClientRect().width;
    if (share > 0 && share < 1) math.style.fontSize = `${Math.floor(100 * share)}%`;
  }
  for (const table of document.querySelectorAll("article .cell_output table")) {
    table.style.zoom = "";
    const share = (table.closest(".output").clientWidth - 30) / table.offsetWidth;
    if (share > 0 && share < 1) table.style.zoom = share;
  }
}

// A name must not break inside a cell. So a table that is too wide shows each row as a block.
function stackWideTables() {
  for (const table of document.querySelectorAll("article table.table")) {
    const headings = [...table.querySelectorAll("thead th")].map(cell => cell.innerText.trim());
    for (const cell of table.querySelectorAll("tbody td")) {
      cell.dataset.heading ??= headings[cell.cellIndex] ?? "";
    }
    table.classList.remove("stacked");
    table.classList.toggle("stacked", table.scrollWidth > table.parentNode.clientWidth + 1);
  }
}

// On a phone the list of sections covers the page, and the theme leaves it open after a choice.
function closeDrawer(click) {
  if (click.target.closest("a[href]")) click.target.closest("dialog")?.close();
}

// A browser may start a line with the full stop that follows a formula. Tie the two together.
function tiePunctuation() {
  for (const formula of document.querySelectorAll("article span.math")) {
    const after = formula.nextSibling;
    const marks = after?.nodeType === Node.TEXT_NODE && after.data.match(/^[.,;:?)]+/);
    if (!marks) continue;
    after.splitText(marks[0].length);
    const both = document.createElement("span");
    both.style.whiteSpace = "nowrap";
    formula.replaceWith(both);
    both.append(formula, after);
  }
}

document.addEventListener("DOMContentLoaded", tiePunctuation);
window.addEventListener("load", fitFormulas);
window.addEventListener("resize", fitFormulas);
document.addEventListener("click", closeDrawer, true);
document.addEventListener("toggle", fitFormulas, true);
