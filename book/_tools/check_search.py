"""Search the built site in Chromium, and fail unless the right place is among the first hits."""

import re
import sys
from pathlib import Path
from urllib.parse import quote

from browser import browse
from playwright.sync_api import Page

FIRST_HITS = 3
RESULTS = {
    "Definition 1": "gsvd.html#proposition-gsvd",
    "Definition 2": "gsvd.html#proposition-gsvd",
    "Theorem 1": "gsvd-loss.html#theorem-1",
    "Theorem 2": "saturation.html#theorem-2",
    "Theorem 3": "bounds.html#theorem-3",
    "Theorem 4": "statistical.html#theorem-4",
    "Algorithm 1": "pg-gsvd.html#algorithm-1",
    "Algorithm 2": "statistical.html#algorithm-2",
    "Example 1": "pg-gsvd.html#example-1",
    "Remark 1": "pg-gsvd.html#the-cost",
    "Remark 2": "pg-gsvd.html#algorithm-1",
    "Remark 3": "errata.html#the-rank-in-theorem-4",
    "Table I": "paper-figures.html#table-i",
    "Table II": "paper-figures.html#table-ii",
    "table 2": "paper-figures.html#table-ii",
    "fig. 3": "paper-figures.html#figure-3",
} | {f"Figure {n}": f"paper-figures.html#figure-{n}" for n in range(1, 8)}
NAMES = [
    *("design", "Wiretap", "secrecy_rate", "compare", "sweep", "AnyEve"),
    *("gsvd", "WiretapCode", "load_channel", "mutual_information"),
    *("channels.rayleigh", "plotting.plot_sweep"),
]
WORDS = {
    "artificial noise": "artificial-noise",
    "BER": "bit-error-rate",
    "beamforming": "beamforming",
    "CSI": "channel-state-information",
    "ergodic rate": "ergodic-rate",
    "leakage": "leakage",
    "pilot contamination": "pilot-contamination",
    "precoder": "precoder",
    "RIS": "reconfigurable-intelligent-surface",
    "secrecy capacity": "secrecy-capacity",
    "stack": "superposition",
    "zero forcing": "maximum-ratio-transmission",
}
PLACES = (
    RESULTS
    | {name.split(".")[-1]: f"#pgsvd.{name}" for name in NAMES}
    | {word: f"glossary.html#word-{row}" for word, row in WORDS.items()}
)
NOT_PROSE = re.compile(r"Show the c|\.ipynb|import |assert |\\[a-z(]")


def _search(page: Page, base: str, query: str) -> list[str]:
    """Return the addresses of the first hits."""
    page.goto(f"{base}search.html?q={quote(query)}")
    page.locator(".search-summary").filter(has_text="search").wait_for()
    links = page.locator("ul.search > li > a").all()[:FIRST_HITS]
    return [link.get_attribute("href") for link in links]


def faults_in(site: Path) -> list[str]:
    faults = []
    with browse(site) as (page, base, _):
        for query, place in PLACES.items():
            hits = _search(page, base, query)
            if not any(hit.endswith(place) for hit in hits):
                faults.append(f"'{query}' finds {hits}, and not {place}")
        for query in ("Theorem 2", "rayleigh link", "dither"):
            _search(page, base, query)
            page.wait_for_load_state("networkidle")
            snippets = page.locator("ul.search .context").all_inner_texts()
            if not snippets or any(map(NOT_PROSE.search, snippets)):
                faults.append(f"'{query}' has snippets that are not prose")

        page.unroute_all()  # to let it open files
        hits = _search(page, f"{site.resolve().as_uri()}/", "Figure 3")
        if not hits[0].endswith(RESULTS["Figure 3"]):
            faults.append("the search fails without a server")
    return faults


if __name__ == "__main__":
    found = faults_in(Path(sys.argv[1]))
    print(*found, f"{len(PLACES)} searches, {len(found)} faults", sep="\n")
    raise SystemExit(bool(found))
