"""Print a result as a titled table of named rows, in text or in a notebook."""

from html import escape
from textwrap import fill

from .checks import printable


class Tabled:
    """A base for results that show as a table."""

    def _table(self) -> tuple[str, dict[str, str]]:
        """Return the title and the rows. Empty rows are left out."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._table()
        lines = (
            fill(text, 78, initial_indent=f"  {name:<14}", subsequent_indent=" " * 16)
            for name, text in rows.items()
            if text
        )
        return printable("\n".join([title, *lines]))

    def _repr_html_(self) -> str:
        title, rows = self._table()
        left = ' style="text-align: left"'
        body = "".join(
            f"<tr><th{left}>{name}</th><td{left}>{escape(text)}</td></tr>"
            for name, text in rows.items()
            if text
        )
        head = f'<tr><th colspan="2"{left}>{escape(title)}</th></tr>'
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
