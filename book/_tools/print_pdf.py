"""Join the pages of the built site, print the book and its supplement there, and link to both."""

import io
import re
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urldefrag, urljoin

import pgsvd
import yaml
from browser import browse, visit
from bs4 import BeautifulSoup, Tag
from contents import ROOT, WITH_PAGE_NUMBERS, Edition, editions
from pypdf import PdfReader, PdfWriter
from pypdf.generic import Fit

CONFIG = yaml.safe_load((ROOT / "_config.yml").read_bytes())
NOT_ON_PAPER = (
    "details.hide, .headerlink, .controls, .not-run, script, style, "
    ".toctree-wrapper, .run-times, .pdf, a:has(.viewcode-link)"
)
# The pages that offer the PDF hold this comment. A site without it then has no dead link.
PLACE_OF_LINK = re.compile(r'<!-- PDF -->(<p class="pdf">.*?</p>)?')
LINKS = (
    '<p class="pdf">As a PDF: the <a href="../{}">supplement to the paper</a>, '
    'or the <a href="../{}">whole book</a>.</p>'
)
ABOUT_SUPPLEMENT = """<p>These are the chapters of the book that concern the paper: its theorems
    with proofs and checks, its figures and tables, the errata, and its method in one file. They
    keep the book's numbers, and leave out its exercises. A dagger† marks a reference to another
    part of the book. Cite the book for this supplement too.</p>"""
# Of a chapter's last page. With less, the chapter is spaced anew.
LAST_FILL = 0.2
WRITE_PAGE_NUMBERS = """pages => document.querySelectorAll("nav .page, .on-page").forEach(
    number => number.textContent = pages[number.parentNode.hash.slice(1)])"""


class Chapter(NamedTuple):
    name: str  # as in _toc.yml
    part: str  # the name of the part that it opens, if it does
    is_inner: bool
    article: Tag

    @property
    def title(self) -> str:
        return self.article.h1.get_text()


def _label(page: str, anchor: str = "") -> str:
    """Anchors such as "exercises" recur, so each takes the name of its page."""
    return f"{page.removesuffix('.html').replace('/', '-')}--{anchor}"


def _article(site: Path, name: str) -> Tag:
    text = (site / f"{name}.html").read_text("utf-8")
    article = BeautifulSoup(text, "html.parser").article
    for node in article.select(NOT_ON_PAPER):
        node.extract()
    for solution in article.select("details"):
        solution["open"] = ""
    for node in article.select("[id]"):
        node["id"] = _label(name, node["id"])
    article["id"] = _label(name)
    for image in article.select('img:not([src^="data:"])'):
        image["src"] = urljoin(name, image["src"])
    for link in article.select('a[href]:not([href^="http"])'):
        link["href"] = "#" + _label(*urldefrag(urljoin(name, link["href"])))
    end = _label(name, "-end")
    article.append(Tag(name="a", attrs={"id": end, "href": f"#{end}"}))
    return article


def _keep_to_the_paper(articles: list[Tag]) -> None:
    """Take out the exercises, and the references that these chapters do not cite."""
    for article in articles:
        for exercises in article.select('section[id$="--exercises"]'):
            exercises.extract()
    *citing, references = articles
    cited = {link["href"] for x in citing for link in x.select("a[href]")}
    for entry in references.select(".citation"):
        if f"#{entry['id']}" not in cited:
            entry.extract()


def _leave_room_for_page_numbers(article: Tag) -> None:
    """On paper, a link in a table to look things up in needs the number of its page."""
    for link in article.select('td a[href^="#"]'):
        link.append(Tag(name="span", attrs={"class": "on-page"}))


def _chapters(site: Path, edition: Edition) -> list[Chapter]:
    articles = [_article(site, page.name) for page in edition.pages]
    if edition.is_supplement:
        _keep_to_the_paper(articles)

    # A link to a download, to the source or to a page that is left out has no place on paper.
    places = {f"#{n['id']}" for a in articles for n in [a, *a.select("[id]")]}
    for link in (link for a in articles for link in a.select('a[href^="#"]')):
        if link["href"] not in places:
            is_page = link["href"].startswith(("#book-", "#notebooks-"))
            link.append("†" if is_page and edition.is_supplement else "")
            link.unwrap()

    chapters, part = [], ""
    for page, article in zip(edition.pages, articles, strict=True):
        if page.name in WITH_PAGE_NUMBERS:
            _leave_room_for_page_numbers(article)
        opened = "" if page.part == part else page.part
        chapters.append(Chapter(page.name, opened, page.is_inner, article))
        part = page.part
    return chapters


def _sections(chapter: Chapter) -> list[tuple[str, str]]:
    """Return the title and the label of each section."""
    headings = chapter.article.select("section > h2")
    return [(heading.get_text(), heading.parent["id"]) for heading in headings]


def _title_page(edition: Edition) -> str:
    title, author, year = (CONFIG[x] for x in ("title", "author", "copyright"))
    version = f"Version {pgsvd.__version__}"
    subtitle = about = ""
    if edition.is_supplement:
        subtitle, about = "Supplement on PG-GSVD<br>", ABOUT_SUPPLEMENT
    return f"""<div id="title-page"><h1>{title}</h1>
        <p class="edition">{subtitle}{author}<br>{version}, {year}</p>{about}
        <h2>How to cite</h2>
        <p>{author}. <em>pgsvd: {title}.</em> {version}, {year}.</p>
        <p>For the PG-GSVD design and its four theorems, cite the paper: Y. Wu, J.-B. Wang, J. Wang,
        R. Schober and C. Xiao. Secure Transmission with Large Numbers of Antennas and Finite
        Alphabet Inputs. <em>IEEE Transactions on Communications,</em> 2017.</p>
        <p>This is an independent work, and not by the authors of that paper. It was written and
        checked by language models, and its own results have not been peer reviewed.</p></div>"""


def _document(chapters: list[Chapter], edition: Edition) -> str:
    contents, body = "", ""
    for chapter in chapters:
        part = f'<p class="part">{chapter.part}</p>' * bool(chapter.part)
        contents += (
            f'{part}<a href="#{_label(chapter.name)}" class="{"inner" * chapter.is_inner}">'
            f'{chapter.title}<span class="leader"></span><span class="page"></span></a>'
        )
        # Chromium records the place of an anchor only if something links to it.
        body += "".join(f'<a href="#{x}"></a>' for _, x in _sections(chapter))
        body += re.sub(
            "<article.*?>", rf"\g<0>{part}", str(chapter.article), count=1
        )
    style = Path(__file__).with_name("print.css").read_text("utf-8")
    return f"""<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">
        <title>{CONFIG["title"]}</title>
        <link rel="stylesheet" href="_static/pygments.css"><style>{style}</style>
        <script>MathJax = {{options: {{processHtmlClass: "math", enableMenu: false}}}}</script>
        <script src="_static/mathjax/tex-chtml.js"></script>
        {_title_page(edition)}<nav><h1>Contents</h1>{contents}</nav>{body}</html>"""


def _page_of_each_label(pdf: PdfReader) -> dict[str, int]:
    """Pages are counted from 1, as they are printed."""
    return {
        name.lstrip("/"): pdf.get_destination_page_number(place) + 1
        for name, place in pdf.named_destinations.items()
    }


def _spilling_over(pdf: PdfReader) -> list[str]:
    """Return the labels of the chapters that end near the top of a page."""
    height = float(pdf.pages[0].mediabox.height)
    return [
        name.lstrip("/").removesuffix("-end")
        for name, place in pdf.named_destinations.items()
        if name.endswith("---end") and place.top > (1 - LAST_FILL) * height
    ]


def _printed(site: Path, document: str) -> PdfReader:
    """Print drafts first, since only a print tells where each chapter begins and ends."""
    options = {"prefer_css_page_size": True, "print_background": True}
    with browse(site) as (page, base, _):

        def draft() -> PdfReader:
            """Print, and write the page numbers of that print into the next."""
            pdf = PdfReader(io.BytesIO(page.pdf(**options)))
            page.evaluate(WRITE_PAGE_NUMBERS, _page_of_each_label(pdf))
            return pdf

        page.route(
            base + "print.html",
            lambda route: route.fulfill(
                body=document, content_type="text/html"
            ),
        )
        visit(page, base + "print.html")
        if page.locator("mjx-merror, .math:not(:has(mjx-container))").count():
            raise SystemExit(
                "Some formulas did not render. Run `make check-site` to find them."
            )
        for spacing in ("tight", "loose"):
            page.evaluate(
                """([labels, spacing]) => labels.forEach(
                    label => document.getElementById(label).className = spacing)""",
                [_spilling_over(draft()), spacing],
            )
        draft()
        return PdfReader(io.BytesIO(page.pdf(tagged=True, **options)))


def _with_bookmarks(pdf: PdfReader, chapters: list[Chapter]) -> PdfWriter:
    book, pages = PdfWriter(clone_from=pdf), _page_of_each_label(pdf)
    places = {name.lstrip("/"): x for name, x in pdf.named_destinations.items()}

    def bookmark(title: str, label: str, parent: object) -> object:
        fit = Fit.xyz(top=places[label].top)
        return book.add_outline_item(
            title=title,
            page_number=pages[label] - 1,
            parent=parent,
            fit=fit,
            is_open=False,
        )

    book.add_outline_item(title="Contents", page_number=1)
    part = outer = None
    for chapter in chapters:
        label = _label(chapter.name)
        if chapter.part:
            part = bookmark(chapter.part, label, None)
        mark = bookmark(
            chapter.title, label, outer if chapter.is_inner else part
        )
        if not chapter.is_inner:
            outer = mark
        if chapter.name != "book/api":  # its sections only name its inner pages
            for title, section in _sections(chapter):
                bookmark(title, section, mark)
    book.add_metadata({"/Author": CONFIG["author"], "/Title": CONFIG["title"]})
    return book


def main(site: Path) -> None:
    for edition in editions():
        chapters = _chapters(site, edition)
        pdf = _printed(site, _document(chapters, edition))
        _with_bookmarks(pdf, chapters).write(site / edition.file)
        print(f"Wrote {site / edition.file}")
    links = LINKS.format(*(edition.file for edition in editions()))
    for page in (site / "book/index.html", site / "book/cite.html"):
        text = PLACE_OF_LINK.sub(
            f"<!-- PDF -->{links}", page.read_text("utf-8")
        )
        page.write_text(text, "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
