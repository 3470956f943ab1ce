"""Search the built site in Chromium, and fail unless the right place is among the first hits."""

import re
import sys
from pathlib import Path
from urllib.parse import quote

from browser import browse
from playwright.sync_api import Page, TimeoutError

FIRST_HITS = 3
RESULTS = {
    "Definition 1": "gsvd.html#proposition-gsvd",
    "Definition 2": "gsvd.html#proposition-gsvd",
    "Theorem 1": "gsvd-loss.html#theorem-1",
    "Theorem 2": "saturation.html#theorem-2",
    "Theorem 3": "bounds.html#theorem-3",
    "Theorem 4": "statistical.html#theorem-4",
    "proof of Theorem 2": "saturation.html#theorem-2",
    "Theorem 5": "regularized.html#theorem-5",
    "Proposition 5.1": "pg-gsvd.html#proposition-decoupling",
    "Fig. 3.1": "gsvd.html#figure-four-subchannels",
    "Algorithm 1": "pg-gsvd.html#algorithm-1",
    "Algorithm 2": "statistical.html#algorithm-2",
    "Example 1": "pg-gsvd.html#example-1",
    "Remark 1": "pg-gsvd.html#computational-complexity",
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
# Terms of the paper and of the two surveys on the front page, and the pages that treat them.
TERMS = {
    "secrecy": (
        *("physical layer security", "secrecy rate", "mutual information"),
        *("finite alphabet", "coset coding", "AWGN", "beamforming"),
    ),
    "information": (
        *("MIMOME", "instantaneous CSI", "wiretap channel", "precoder"),
        *("channel state information", "MMSE"),
    ),
    "gsvd": ("GSVD", "null space"),
    "gsvd-loss": ("power allocation",),
    "pg-gsvd": ("PG-GSVD", "complete search", "subchannel pairing"),
    "results": ("massive MIMO",),
    "channels": ("statistical CSI", "Kronecker model", "SCM"),
    "bounds": ("ergodic secrecy rate",),
    "statistical": ("deterministic equivalent",),
    "artificial-noise": ("artificial noise",),
    "ceiling": ("secrecy capacity", "Gaussian inputs"),
    "uncertainty": ("imperfect CSI", "secrecy outage probability"),
    "real-channels": ("channel estimation",),
    "recipe-ofdm": ("OFDM",),
    "recipe-two-users": ("broadcast channel",),
    "recipe-hybrid": ("millimeter wave",),
    "polar": ("polar code",),
    "limits": (
        *("NOMA", "full duplex", "spatial modulation", "relay"),
        *("pilot contamination", "spread spectrum"),
    ),
}
PLACES = RESULTS | {name.split(".")[-1]: f"#pgsvd.{name}" for name in NAMES}
# These are in no index entry, so a hit has no anchor.
FULL_TEXT = {
    "knapsack": "loading.html",
    "Wirtinger": "information.html",
    "cognitive radio": "limits.html",
}
OPENINGS = FULL_TEXT | {
    term: f"{page}.html#" for page, terms in TERMS.items() for term in terms
}
IN_VIEW = """place => [...document.querySelectorAll(place)].some(node => {
    const box = node.getBoundingClientRect();
    return box.height && box.top >= 0 && box.bottom <= innerHeight;
})"""
NOT_PROSE = re.compile(r"Show the c|\.ipynb|import |assert |\\[a-z(]")


def _search(page: Page, base: str, query: str) -> list[str]:
    """Return the addresses of the first hits."""
    page.goto(f"{base}search.html?q={quote(query)}")
    page.locator(".search-summary").filter(has_text="search").wait_for()
    links = page.locator("ul.search > li > a").all()[:FIRST_HITS]
    return [link.get_attribute("href") for link in links]


def _misses_its_place(page: Page, base: str, query: str, chapter: str) -> bool:
    """Follow the hit in a chapter, and look for its anchor or else its marked words."""
    hits = [x for x in _search(page, base, query) if f"/{chapter}" in x]
    if not hits:
        return True
    page.goto(base + hits[0])
    place = (
        ":target > :is(h1, h2)" if "#" in hits[0] else "article .highlighted"
    )
    try:
        page.wait_for_function(IN_VIEW, arg=place, timeout=60_000)
    except TimeoutError:
        return True
    return False


def faults_in(site: Path) -> list[str]:
    faults = []
    with browse(site) as (page, base, _):
        for query, place in PLACES.items():
            hits = _search(page, base, query)
            if not any(hit.endswith(place) for hit in hits):
                faults.append(f"'{query}' finds {hits}, and not {place}")
        for query, start in OPENINGS.items():
            if _misses_its_place(page, base, query, start):
                faults.append(f"'{query}' opens at no place in {start}")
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
    print(
        *found,
        f"{len(PLACES | OPENINGS)} searches, {len(found)} faults",
        sep="\n",
    )
    raise SystemExit(bool(found))
