"""Print the single-page build of the book to one PDF."""

import shutil
import sys
from pathlib import Path

import pgsvd
from browser import browse, visit

# Solutions are unfolded, folded code is left out, and every link must stay inside the one document.
PREPARE = """() => {
    document.querySelectorAll("details:not(.hide)").forEach(node => node.open = true);
    for (const link of document.querySelectorAll("a[href]")) {
        if (link.origin !== location.origin) continue;
        const target = link.hash.split("#").pop();
        if (document.getElementById(target)) link.href = `#${target}`;
        else link.removeAttribute("href");
    }
    // The page turns at a chapter's anchor. Left before the turn, it could fill a page alone.
    for (const anchor of document.querySelectorAll("article .toctree-wrapper > [id^=document-]")) {
        Object.assign(anchor.style, {display: "block", breakBefore: "page"});
    }
    document.querySelector("#jb-print-docs-body").style.breakAfter = "page";
}"""
FOOTER = (
    '<div style="font-size: 8px; width: 100%; text-align: center">'
    f'pgsvd {pgsvd.__version__} · <span class="pageNumber"></span></div>'
)


def main(site: Path) -> None:
    target = site.parent / f"pgsvd-{pgsvd.__version__}.pdf"
    # Sphinx writes the page into book/, but gives it paths that start from the top.
    shutil.copy(site / "book" / "index.html", site / "whole.html")
    with browse(site) as (page, base, _):
        page.set_default_timeout(180_000)
        visit(page, base + "whole.html")
        if page.locator("mjx-merror, .math:not(:has(mjx-container))").count():
            raise SystemExit(
                "Some formulas did not render. Run `make check-site` to find them."
            )
        page.evaluate(PREPARE)
        title = page.locator("#jb-print-docs-body h1")
        title.evaluate(
            "(node, text) => node.after(text)", f"Version {pgsvd.__version__}"
        )
        page.pdf(
            path=target,
            format="A4",
            scale=0.7,
            margin=dict.fromkeys(("top", "bottom", "left", "right"), "18mm"),
            print_background=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=FOOTER,
            outline=True,
            tagged=True,
        )
    print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
