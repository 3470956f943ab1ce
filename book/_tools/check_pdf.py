"""Read both PDFs, and fail on a wrong page number, bookmark or link, or on a poor page."""

import re
import sys
import unicodedata
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pgsvd
from contents import WITH_PAGE_NUMBERS, editions
from pypdf import PageObject, PdfReader

MOST_SUPPLEMENT_PAGES = 80  # so that it can be attached to a paper
LEAST_POINTS = 9.95  # 10 pt, less rounding
# Of its height, for a page that does not end a chapter. The tallest figure, with its caption and
# a heading, may have to move on, and leaves a little more than this.
LEAST_FILL = 1 / 3
FOOTER = 50  # points from the lower edge


class Sheet(NamedTuple):
    text: str
    small_text: str  # formulas aside, whose indices must be small
    fill: float


def _letters(text: str) -> str:
    """Spaces and ligatures do not survive printing."""
    return re.sub(r"\W", "", unicodedata.normalize("NFKC", text))


def _read(page: PageObject) -> Sheet:
    small, heights = [], []

    def note(text: str, cm: list, tm: list, font: dict, size: float) -> None:
        if not text.strip():
            return
        heights.append(tm[5] * cm[3] + cm[5])
        is_formula = "MJX" in str(font.get("/BaseFont", "MJX")).upper()
        if abs(size * tm[3] * cm[3]) < LEAST_POINTS and not is_formula:
            small.append(text)

    def note_picture(operator: bytes, _: list, cm: list, tm: list) -> None:
        if operator == b"Do":
            heights.append(cm[5])

    text = page.extract_text(
        visitor_text=note, visitor_operand_before=note_picture
    )
    top = float(page.mediabox.height)
    lowest = min((y for y in heights if y > FOOTER), default=top)
    return Sheet(text, "".join(small), 1 - lowest / top)


def _contents(sheets: list[Sheet], count: int) -> list[tuple[str, int]]:
    """Return the titles and the page numbers, as the contents print them."""
    entries = []
    for sheet in sheets[1:]:
        entries += re.findall(r"^(.*[^\d\s].*?) +(\d+)$", sheet.text, re.M)
        if len(entries) >= count:
            break
    return [(title, int(page)) for title, page in entries]


def _bookmarks(pdf: PdfReader, outline: list) -> Iterator[tuple[str, int]]:
    for item in outline:
        if isinstance(item, list):
            yield from _bookmarks(pdf, item)
        else:
            yield item.title, pdf.get_destination_page_number(item) + 1


def _wrong_links(
    pdf: PdfReader, names: list[str], starts: list[int]
) -> Iterator[str]:
    """A link's target is named after the chapter that it has on the site."""
    places, count = pdf.named_destinations, 0
    for number, page in enumerate(pdf.pages, 1):
        for link in (x.get_object() for x in page.get("/Annots", ())):
            if "/Dest" not in link:
                if "127.0.0.1" in link["/A"]["/URI"]:
                    yield f"page {number}: a link leaves the book"
                continue
            count += 1
            if link["/Dest"] not in places:
                yield f"page {number}: {link['/Dest']} leads nowhere"
                continue
            landing = pdf.get_destination_page_number(places[link["/Dest"]]) + 1
            chapter = names[bisect(starts, landing) - 1].replace("/", "-")
            if not link["/Dest"].startswith(f"/{chapter}--"):
                yield f"page {number}: {link['/Dest']} lands in {chapter}"
    if count <= len(names):
        yield "the chapters have no links"


def _wrong_page_numbers(
    pdf: PdfReader, sheets: list[Sheet], pages: range
) -> Iterator[str]:
    """The numbers that are printed beside links must be pages on which links land."""
    places, printed, reached = pdf.named_destinations, set(), set()
    for index in pages:
        printed |= set(map(int, re.findall(r"p\. ?(\d+)", sheets[index].text)))
        links = (x.get_object() for x in pdf.pages[index].get("/Annots", ()))
        reached |= {
            pdf.get_destination_page_number(places[link["/Dest"]]) + 1
            for link in links
            if link.get("/Dest") in places
        }
    if len(printed) < len(reached) / 2 or printed - reached:
        yield f"from page {pages[0] + 1}: page numbers are missing or wrong"


def faults_in(pdf: PdfReader, names: list[str]) -> Iterator[str]:
    sheets = [_read(page) for page in pdf.pages]
    if f"Version {pgsvd.__version__}" not in sheets[0].text:
        yield "the title page lacks the version"
    contents = _contents(sheets, len(names))
    if len(contents) != len(names):
        yield f"the contents have {len(contents)} entries, and not {len(names)}"
        return
    for title, page in contents:
        opening = sheets[page - 1].text.splitlines()[:4]
        if _letters(title) not in _letters("".join(opening)):
            yield f"page {page} does not open with '{title}'"

    bookmarks = Counter(_bookmarks(pdf, pdf.outline))
    for (title, page), count in bookmarks.items():
        if count > 1:
            yield f"the bookmark '{title}' is doubled"
        if _letters(title) not in _letters(sheets[page - 1].text):
            yield f"the bookmark '{title}' misses its page"
    marked = {(_letters(title), page) for title, page in bookmarks}
    for title, page in contents:
        if (_letters(title), page) not in marked:
            yield f"'{title}' has no bookmark"

    starts = [page for _, page in contents]
    yield from _wrong_links(pdf, names, starts)
    for name, start, end in zip(names, starts, starts[1:], strict=False):
        if name in WITH_PAGE_NUMBERS:
            own = range(start - 1, end - 1)
            yield from _wrong_page_numbers(pdf, sheets, own)
    for number, sheet in enumerate(sheets[1:-1], 2):
        if sheet.small_text:
            yield f"page {number}: text under 10 pt: {sheet.small_text[:40]}"
        if sheet.fill < LEAST_FILL and number + 1 not in starts:
            yield f"page {number} is nearly empty"


def main(site: Path) -> None:
    faults = []
    for edition in editions():
        pdf = PdfReader(site / edition.file)
        found = list(faults_in(pdf, [page.name for page in edition.pages]))
        if edition.is_supplement and len(pdf.pages) > MOST_SUPPLEMENT_PAGES:
            found.append(f"it has over {MOST_SUPPLEMENT_PAGES} pages")
        for name in ("index", "cite"):
            if edition.file not in (site / f"book/{name}.html").read_text(
                "utf-8"
            ):
                found.append(f"{name}.html does not link to it")
        counts = f"{len(pdf.pages)} pages, {len(found)} faults"
        print(*found, f"{edition.file}: {counts}", sep="\n")
        faults += found
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
