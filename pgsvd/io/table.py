"""Split rows of text into cells, and read each cell as a complex number."""

import cmath
import csv
import re
from typing import NamedTuple

REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?"
IMAGINARY = rf"(?:{REAL} ?\*?)?[ij]"
MISSING = re.compile(r"[+-]?(?:nan|inf|infinity|na|n/a|null|none)\b|#(?:n/a|[a-z/0]+[!?])", re.I)
_NUMBER = re.compile(
    rf"([+-]?{REAL})(?: ?([+-]) ?([+-]?{IMAGINARY}))?|([+-]?{IMAGINARY})", re.I | re.A
)


class Line(NamedTuple):
    number: int
    text: str

    @property
    def holds_something(self) -> bool:
        return bool(self.text.strip(' \t,;|"'))

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith(("#", "%")) and not MISSING.match(self.text.lstrip())

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number} {problem}")


def number(cell: str) -> complex | None:
    """Read a cell such as 1.5-2i, (1,5+2j) or 3D2. Return None unless it is a finite number."""
    cell = " ".join(cell.split()).replace(",", ".")
    if re.fullmatch(r"\(.*[ij] ?\)", cell, re.I):  # around a real number, brackets may mean minus
        cell = cell[1:-1].strip()
    if not (match := _NUMBER.fullmatch(cell)):
        return None
    real = match[1] or "0"
    sign = match[2]
    imaginary = match[3] or match[4] or "0i"
    imaginary = imaginary.rstrip("ijIJ* ")
    imaginary += "" if imaginary.strip("+-") else "1"
    x, y = (float(part.lower().replace("d", "e")) for part in (real, imaginary))
    value = complex(x, -y if sign == "-" else y)
    return value if cmath.isfinite(value) else None


def cells_of(line: Line, separator: str) -> list[str]:
    if separator == " ":
        joined = re.sub(
            rf" ([+-]) ?(?<= )(?=[+-]?{IMAGINARY})", r"\1", " ".join(line.text.split()), flags=re.I
        )
        return [cell.strip('"') for cell in joined.split()]
    try:
        cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    except csv.Error as error:
        raise line.error(f"cannot be split ({error}). Use one separator throughout.") from None


def is_prose(line: Line) -> bool:
    """Say whether a line can be a title or a header, as opposed to a faulty row of numbers."""
    words = [word for word in re.split(r'[\s,;|"()]+', line.text) if word]
    numeric = [number(word) is not None for word in words]
    if numeric and numeric[0] and 2 * sum(numeric) > len(words):
        return False
    wordy = [w for w in words if re.search(r"^[^\W\d]|[^\W\d]{2}|\dx\d", w) and number(w) is None]
    return any(not MISSING.match(word) for word in wordy)


def separator_of(rows: list[Line]) -> str:
    text = "\n".join(line.text.strip() for line in rows)
    for mark in ";|":
        if mark in text:
            return mark
    unquoted = re.sub(r'"[^"]*"', "0", text)
    if "\t" in text and not re.search(r",\s", unquoted):
        return "\t"
    # A comma is a decimal mark if splitting at it leaves "5 2", "5+2" or a leading zero.
    decimal = re.search(
        r"(?m),\d+(?:[eE][+-]?\d+)?(?:[ij]? +|[+-])[+-]?\d+,\d|^[+-]?\d+,0\d+$", unquoted
    )
    return "," if "," in unquoted and not (decimal and "." not in text) else " "


def _check_decimal_marks(rows: list[Line], table: list[list[str]], separator: str) -> None:
    commas = [
        (line, cell)
        for line, cells in zip(rows, table, strict=True)
        for cell in cells
        if "," in cell
    ]
    if not commas:
        return
    mixed = any("." in line.text for line in rows)
    thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    closing = separator == ";" and all(len(cells) == 1 for cells in table)
    if mixed or closing or (thousands and separator != ";"):
        line, cell = commas[0]
        raise line.error(
            f"is ambiguous: the comma in {cell!a} may not be a decimal mark. Use points."
        )


def split_rows(rows: list[Line], separator: str) -> list[list[str]]:
    """Split the rows, and drop the empty margins that spreadsheets leave."""
    table = [cells_of(line, separator) for line in rows]
    margin = min(next((i for i, cell in enumerate(cells) if cell), 0) for cells in table)
    for cells in table:
        del cells[:margin]
        while cells and not cells[-1]:
            cells.pop()
    return table


def _row(line: Line, cells: list[str], separator: str) -> list[complex]:
    values = []
    for column, cell in enumerate(cells, start=1):
        if (value := number(cell)) is None:
            shown = ascii(cell[:40]) if cell else "nothing"
            raise line.error(f"has {shown} in column {column}. Write a finite number, like 1.5-2i.")
        after_real = (
            separator == " " and column > 1 and not re.search("[ij]", cells[column - 2], re.I)
        )
        if after_real and re.fullmatch(rf"[+-]{IMAGINARY}", cell.replace(",", "."), re.I):
            pair = f"{cells[column - 2]} {cell}"
            raise line.error(
                f"is ambiguous: {pair!a} may be one number or two. Separate with commas."
            )
        values.append(value)
    return values


def parse_rows(rows: list[Line], table: list[list[str]], separator: str) -> list[list[complex]]:
    """Read every cell, and require rows of equal length."""
    _check_decimal_marks(rows, table, separator)
    values = [_row(line, cells, separator) for line, cells in zip(rows, table, strict=True)]
    for line, cells in zip(rows, table, strict=True):
        if len(cells) != len(table[0]):
            raise line.error(
                f"has {len(cells)} entries but line {rows[0].number} has {len(table[0])}. Give "
                "every row one entry for each transmit antenna."
            )
    return values
