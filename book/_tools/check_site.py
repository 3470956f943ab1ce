"""Open every page of the built book at two widths, and fail on what a reader would find broken."""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote, urldefrag

from browser import browse, resize, visit
from playwright.sync_api import Page

WIDTHS = (1280, 375)  # a desktop and a phone
SLIDER_BYTES = 10**6
WITH_SLIDERS = (
    "notebooks/explorer.html",
    "book/loading.html",
    "book/recipe-positions.html",
)
PUBLISHED = json.loads(
    Path(__file__).with_name("published-anchors.json").read_text("utf-8")
)
UNFOLD = (
    'document.querySelectorAll("article details").forEach(d => d.open = true)'
)
INSPECT = r"""() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const report = (kind, items) => items.map(item => `${kind}: ${String(item).slice(0, 80)}`);
    const prose = document.querySelector("article")?.cloneNode(true);
    prose?.querySelectorAll("pre, code, .math, script").forEach(node => node.remove());
    const number = block => block.querySelector(".caption-number")?.textContent.match(/\d+/)?.[0];
    const width = document.documentElement.scrollWidth;
    const edge = document.querySelector("article")?.getBoundingClientRect().right ?? Infinity;
    const clipped = node => node.scrollWidth > node.clientWidth + 2 && node.clientWidth > 1
        && getComputedStyle(node).overflowX !== "visible" && !node.closest("mjx-assistive-mml");
    const outside = node => node.getBoundingClientRect().right > edge + 2;
    const tiny = math => parseFloat(math.style.fontSize) < 70;
    const moved = JSON.parse(document.getElementById("moved")?.text ?? "{}");
    return {
        faults: [
            ...report("unrendered formula", [
                ...all(".math:not(:has(mjx-container))").map(m => m.textContent),
                ...(prose?.textContent.match(/\$.{0,30}/g) ?? []),
            ]),
            ...report("TeX error", all("mjx-merror").map(e => e.dataset.mjxError)),
            ...report("missing image", all("img").filter(i => !i.naturalWidth).map(i => i.src)),
            ...report("wrong number", all("div.proof[id]")
                .filter(b => /^[a-z]+-\d+$/.test(b.id) && !b.id.endsWith(`-${number(b)}`))
                .map(b => b.id)),
            ...report("cut off", [
                ...all("article *").filter(clipped),
                ...all("article :is(table, img, mjx-math, pre)").filter(outside),
                ...all("article mjx-math").filter(tiny),
            ].map(node => `${node.tagName} ${node.parentNode.textContent.trim()}`)),
            ...report("too wide", width > window.innerWidth + 1 ? [`${width} px`] : []),
        ],
        links: [...all("a[href]").map(a => a.href),
            ...Object.values(moved).map(to => new URL(to, location).href)],
        ids: [...all("[id]").map(node => node.id), ...Object.keys(moved)],
    };
}"""
DARK_TARGETS = (
    "book/api/designs.html#pgsvd.design",
    "_modules/pgsvd/designs/precoding.html#design",
)
# As WCAG defines it, between the target of the address and each piece of text on it.
LEAST_CONTRAST = r"""() => {
    const luminance = colour => colour.match(/[\d.]+/g).slice(0, 3).map(x => x / 255)
        .map(x => x < 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4)
        .reduce((sum, x, i) => sum + x * [0.2126, 0.7152, 0.0722][i], 0.05);
    const target = document.querySelector(":target");
    const behind = luminance(getComputedStyle(target).backgroundColor);
    return Math.min(...[...target.querySelectorAll("span")].map(span => {
        const ratio = luminance(getComputedStyle(span).color) / behind;
        return Math.max(ratio, 1 / ratio);
    }));
}"""

# One fault of each kind, which the check must find before it is trusted with the book.
PLANTED = {
    "unrendered formula": "<p>$x$</p>",
    "TeX error": r'<span class="math">\(\nosuchmacro\)</span>',
    "missing image": '<img src="absent.png">',
    "failed request": '<link rel="stylesheet" href="absent.css">',
    "broken link": '<a href="absent.html">page</a>',
    "broken anchor": '<a href="#absent">anchor</a>',
    "outside request": '<script src="http://127.0.0.1:1/blocked.js"></script>',
    "wrong number": '<div class="proof" id="theorem-9"><span class="caption-number">8</span></div>',
    "cut off": '<div style="overflow: auto"><div style="width: 999px">x</div></div>',
    "stuck slider": '<div class="slider"><input type="range"><img width="9" height="9"></div>',
    "logged error": "<script>nosuchfunction()</script>",
    "too wide": "<style>body {min-width: 900px}</style>",
}


def stuck_sliders(page: Page) -> list[str]:
    """Move each slider by the keyboard and by a click, and see its figure change."""
    faults = []
    for figure in page.locator(".slider").all():
        image = figure.locator("img")
        for control in figure.locator("input").all():
            control.press("Home")
            before = image.screenshot()
            control.press("End")
            by_key = image.screenshot()
            control.click(position={"x": 2, "y": 8})
            if before == by_key or by_key == image.screenshot():
                faults.append(f"stuck slider: {control.get_attribute('max')}")
        if figure.evaluate("node => node.outerHTML.length") > SLIDER_BYTES:
            faults.append("heavy slider")
    return faults


def phone_and_dark_faults(site: Path) -> list[str]:
    """Use the list of sections on a phone, copy an example, and follow two links in dark mode."""
    faults = []
    with browse(site) as (page, base, _):
        page.emulate_media(color_scheme="dark")
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        for name in DARK_TARGETS:
            visit(page, base + name)
            if (contrast := page.evaluate(LEAST_CONTRAST)) < 4.5:
                faults.append(
                    f"{name}: a contrast of {contrast:.1f} in dark mode"
                )
        visit(page, base + DARK_TARGETS[0])
        page.locator(".doctest .copybtn").first.click(force=True)
        if ">>>" in (page.evaluate("navigator.clipboard.readText()") or ">>>"):
            faults.append("the copy button takes the prompts, or nothing")

        visit(page, base + "book/gsvd.html")
        resize(page, WIDTHS[1])
        page.locator("button.secondary-toggle:visible").click()
        page.locator("dialog[open] a", has_text="The decomposition").click()
        if page.locator("dialog[open]").count():
            faults.append("the list of sections stays open after a choice")
    return faults


def faults_in(folder: Path, pages: list[str]) -> list[str]:
    """Return a line for each fault on the given pages."""
    faults, links, ids = [], set(), {}
    with browse(folder) as (page, base, outside):
        failed = []
        page.on(
            "response",
            lambda reply: (
                failed.append(reply.url) if reply.status >= 400 else None
            ),
        )
        logged = []
        page.on("pageerror", lambda error: logged.append(error.message))
        page.on(
            "console",
            lambda note: (
                logged.append(note.text)
                if note.type == "error"
                and "favicon" not in note.location["url"]
                else None
            ),
        )
        for name in pages:
            visit(page, base + name)
            page.evaluate(UNFOLD)
            seen = []
            for width in WIDTHS:
                resize(page, width)
                found = page.evaluate(INSPECT)
                found["faults"] += stuck_sliders(page)
                seen += [f"at {width} px: {fault}" for fault in found["faults"]]
            if (
                name in WITH_SLIDERS
                and not page.locator(".slider input").count()
            ):
                seen.append("no slider")
            found["faults"] = seen + [
                f"logged error: {text}" for text in logged
            ]
            logged.clear()
            found["faults"] += [f"outside request: {url}" for url in outside]
            found["faults"] += [
                f"failed request: {url}"
                for url in failed
                if "favicon" not in url
            ]
            faults += [f"{name}: {fault}" for fault in found["faults"]]
            links |= {
                (name, url.removeprefix(base))
                for url in found["links"]
                if url.startswith(base)
            }
            ids[name] = set(found["ids"])
            outside.clear()
            failed.clear()
    for name, link in sorted(links):
        target, anchor = map(unquote, urldefrag(link))
        if not (folder / target).is_file():
            faults.append(f"{name}: broken link: {link}")
        elif anchor and target in ids and anchor not in ids[target]:
            faults.append(f"{name}: broken anchor: {link}")
    for name in ids:
        lost = set(PUBLISHED.get(name.removesuffix(".html"), ())) - ids[name]
        faults += [f"{name}: lost anchor: {anchor}" for anchor in sorted(lost)]
    return faults


def require_planted_faults_found(site: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(site, Path(folder) / "site"))
        page = copy / "book" / "notation.html"
        planted = "".join(PLANTED.values()) + "</article>"
        page.write_text(
            page.read_text("utf-8")
            .replace("</article>", planted)
            .replace('id="notation"', ""),
            "utf-8",
        )
        found = "\n".join(faults_in(copy, ["book/notation.html"]))
    if missed := [
        kind for kind in [*PLANTED, "lost anchor"] if kind not in found
    ]:
        raise SystemExit(f"The check itself is broken: it missed {missed}.")


def main(site: Path) -> None:
    require_planted_faults_found(site)
    paths = [
        *site.glob("book/**/*.html"),
        *site.glob("notebooks/*.html"),
        site / "search.html",
        site / "genindex.html",
    ]
    faults = faults_in(
        site, sorted(path.relative_to(site).as_posix() for path in paths)
    )
    faults += phone_and_dark_faults(site)
    print(*faults, f"{len(paths)} pages, {len(faults)} faults", sep="\n")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
