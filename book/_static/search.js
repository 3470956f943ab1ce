// Adjusts Sphinx's search: an API name comes first, a snippet is taken from the prose alone, and a
// hit opens at its words.
const SNIPPET_LENGTH = 240;

function proseOf(html, anchor) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const place = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article");
  const furniture = ".headerlink, .cell_input, .output, summary, pre, script, div.math";
  place.querySelectorAll(furniture).forEach(node => node.remove());
  for (const formula of place.querySelectorAll("span.math")) {
    const plain = formula.textContent.slice(2, -2);
    formula.textContent = /[\\{]/.test(plain) ? "[formula]" : plain;
  }
  for (const link of place.querySelectorAll("a")) {
    if (link.textContent.startsWith("book/")) link.textContent = "the book";
  }
  const paragraphs = [...place.querySelectorAll(anchor ? "h2, p" : "p")]
    .map(node => node.textContent + (node.matches("h2") ? "." : ""));
  return paragraphs.join(place.matches("tr") ? ". " : " ").replace(/\s+/g, " ").trim();
}

function snippet(html, stems, anchor) {
  const text = proseOf(html, anchor);
  // A hit with an anchor is read from its start, and any other from the sentence with the word.
  const places = [...stems].map(stem => text.toLowerCase().indexOf(stem)).filter(at => at >= 0);
  const word = anchor || !places.length ? 0 : Math.max(...places);
  const stop = text.lastIndexOf(". ", word);
  const rest = text.slice(stop < 0 || !word ? 0 : stop + 2);
  const summary = document.createElement("p");
  summary.className = "context";
  summary.textContent = rest.length > SNIPPET_LENGTH
    ? `${rest.slice(0, rest.lastIndexOf(" ", SNIPPET_LENGTH))} …` : rest;
  return summary;
}

// A full-text hit has no anchor. Go to the paragraph with most of its marked words.
function goToMarkedWords() {
  const count = node => new Set(
    [...node.querySelectorAll(".highlighted")].map(mark => mark.textContent.toLowerCase())).size;
  const places = [...document.querySelectorAll("article :is(h1, h2, h3, p)")]
    .filter(node => count(node) && node.checkVisibility());
  places.sort((a, b) => count(b) - count(a));
  places[0]?.scrollIntoView({block: "center", behavior: "instant"});
}

window.addEventListener("load", async () => {
  if (!document.querySelector("article") || location.pathname.endsWith("/search.html")) return;
  await window.MathJax?.startup?.promise;
  // The theme loads the search on every page, so Sphinx takes each for the search page, and marks none.
  SphinxHighlight.highlightSearchWords();
  if (!location.hash) setTimeout(goToMarkedWords, 50); // the marks come after a short delay
});

document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  Scorer.objNameMatch = 50; // between a heading and an index entry
  Search.makeSearchSummary = snippet;
});
