"""Tell labels from data: titles, headers, and rows or columns that only number the others.

book/files.md#text lists the rules.
"""

import re
from itertools import permutations
from os.path import commonprefix

from .table import Line, cells_of, number

# The names of a number's second part:
_PARTS = r"(?<![a-z])(?:im|imag|imaginary|pha?|phase|ang|angle|arg|rad|deg|q)(?![a-z])"
# What is left of the names of two parts, once all that they share is gone:
_PART_PAIRS = (
    r"(?:re|real.*|r) (?:im|imag.*|img|i)|(?:i|in.?phase) (?:q|quad.*)"
    r"|(?:mag|amp|abs|mod|gain).* (?:ph|ang|arg).*"
)
# A name, "=", and a number, with no letter but the e, i and j that numbers have:
_ASSIGNMENT = r"\s*[\w.]+\s*=[^a-df-hk-z]*\d[^a-df-hk-z]*"
_ROW_LABEL = r"|unnamed.*|index|idx|id|row|rows?name|rx|rx.?ant(enna)?|ant(enna)?|receiver|n|no"
_FIRST_COLUMN = "its first column may be labels. To skip them, use load_channel(path)[:, 1:]."
_OTHER_AXES = (
    r"(tx|tx.?ant(enna)?|col|column|j|f|freq.*|t|time.*|sub.?carrier|sample|snapshot|packet)"
)


def _names(line: Line, separator: str) -> list[str]:
    """Split a header into names in lower case. It may use commas where the numbers do not."""
    text = line.text.lstrip("#% ")
    in_words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # hReal holds the word "real"
    if separator not in in_words and "," in in_words:
        separator = ","
    return cells_of(Line(line.number, (text if separator == " " else in_words).lower()), separator)


def _difference(first: str, second: str) -> tuple[str, str]:
    """Strip what two names share at both ends: h1re and h1im leave re and im."""
    for _ in range(2):
        shared = len(commonprefix([first, second]))
        first = first[shared:][::-1]
        second = second[shared:][::-1]
    return first, second


def _in_pairs(names: list[str]) -> bool:
    """Say whether columns come in pairs that all differ by the same letters, as parts do."""
    half, odd = divmod(len(names), 2)
    for even in (names[odd:], names[: 2 * half]):  # an odd column may stand at either end
        for first, second in ((even[::2], even[1::2]), (even[:half], even[half:])):
            marks = set(map(_difference, first, second))
            alike = len(marks) == 1 and re.fullmatch(r"\D+", "".join(*marks))
            # A lone pair such as "left, right" is two antennas, unless both carry one number.
            if alike and (half > 1 or marks == {("r", "i")} or re.search(r"\d", first[0])):
                return True
    return False


def _refuse_faulty_row(
    line: Line, names: list[str], first_row: list[str], width: int, separator: str
) -> None:
    """Refuse a would-be header that is rather a row with a mistake, or has a name too many."""
    numbers = sum(number(name) is not None for name in names)
    before_comment = cells_of(Line(line.number, re.sub("[#%].*", "", line.text)), separator)
    values = [number(cell) for cell in before_comment if cell]
    if len(values) >= width and None not in values:
        raise line.error("has a comment after its numbers. Give the comment a line of its own.")
    if all(names) and len(names) == len(first_row) > width:
        raise line.error("names a column that has no numbers. Fill that column, or remove it.")
    is_half_numbers = len(names) == width and 2 * numbers >= width
    is_labelled_row = numbers == width == len(names) - 1
    if is_half_numbers or is_labelled_row:
        raise line.error(
            "mixes words and numbers. Correct it, or if it is a title, start it with #."
        )


def _may_hold_data(line: Line, width: int) -> bool:
    """Say whether a title or a comment holds numbers that could belong to the matrix."""
    words = re.split(r"[\s,;:=|()\[\]]+", line.text.lstrip("#% "))
    values = [word for word in words if re.search(r"\d", word) and number(word) is not None]
    assigns_numbers = re.fullmatch(_ASSIGNMENT, line.text, re.I) is not None
    row_length = max(width, 2)
    is_like_a_row = len(values) >= row_length and len(words) <= row_length + 2
    has_imaginary = any(value[-1] in "ij" for value in values)
    return assigns_numbers or (is_like_a_row and "shape" not in words) or has_imaginary


def _names_parts(names: list[str], width: int) -> bool:
    """Say whether a header's columns are parts of complex numbers, and not antennas."""
    names = names if len(names) == width else list(filter(None, names))  # drop empty margins
    if len(names) != width or width < 2 or "tx" in names:
        return False
    second_parts = sum(bool(re.search(_PARTS, name)) for name in names)
    return 2 * second_parts >= width - 1 or _in_pairs(names)


def check_title(line: Line, first: Line, separator: str, width: int, doubts: list[str]) -> None:
    """Refuse a title that is a faulty row or names parts of numbers. Warn of one that may be data.

    `first` is the first row of numbers, and `width` the number of its entries.
    """
    names = _names(line, separator)
    if not line.is_comment:
        _refuse_faulty_row(line, names, cells_of(first, separator), width, separator)
    if _may_hold_data(line, width):
        doubts.append(
            f"line {line.number} holds numbers that were left out. Check that it is a title."
        )
    if _names_parts(names, width):
        raise line.error(
            "names columns for parts of a number, or in pairs. If each is an antenna, remove that "
            "line. For real and imaginary parts in turn: "
            f"t = numpy.loadtxt(path, delimiter={separator.strip(' ') or None!a}, "
            f"skiprows={line.number}); h = t[:, 0::2] + 1j * t[:, 1::2]. For magnitude and "
            "phase in radians, end with h = t[:, 0::2] * numpy.exp(1j * t[:, 1::2])."
        )


def _counts(cells: list[str], others: list[str], least: int) -> bool:
    """Say whether cells count up from 0, or from 1 among numbers that are not whole."""
    values = [number(cell) for cell in cells]
    whole = all((number(cell) or 0j) == round((number(cell) or 0j).real) for cell in others)
    starts = (0,) if whole or len(cells) < 2 else (0, 1)
    return len(cells) >= least and any(values == list(range(n, n + len(cells))) for n in starts)


def _doubt_first_row(line: Line, table: list[list[str]], doubts: list[str]) -> None:
    """Question a first row of whole numbers that count the columns, or give the shape."""
    first = table[0]
    below = [cell for cells in table[1:] for cell in cells]
    if not all(cell.isdigit() for cell in first):
        return
    if below and _counts(first, below, 1):
        only_whole_row = not any(re.fullmatch(r"[+-]?\d+", cell) for cell in below)
        if first[0] == "0" and len(first) > 1 and only_whole_row:
            raise line.error("may be column numbers. Remove it (header=False), or write 0.0 for 0.")
        doubts.append("its first row may be labels. To skip them, use load_channel(path)[1:].")
    elif first == [str(len(table) - 1), str(len(first))]:
        doubts.append("its first row may give the shape. To skip it, use load_channel(path)[1:].")


def _doubt_first_column(table: list[list[str]], doubts: list[str]) -> None:
    """Question a first column that counts the rows, or is whole where the last one is not."""
    if min(map(len, table)) < 2:
        return
    left = [cells[0] for cells in table]
    right = [cell for cells in table for cell in cells[1:]]
    last_is_whole = any(cells[-1].isdigit() for cells in table)
    like_indices = len(table) > 3 and all(map(str.isdigit, left)) and not last_is_whole
    if _counts(left, right, 2) or like_indices:
        doubts.append(_FIRST_COLUMN)


def _has_unnamed_labels(
    header: Line | None, names: list[str], rows: list[Line], table: list[list[str]]
) -> bool:
    """Say whether each row starts with a number that the header has no name for, as R writes."""
    if not header or header.is_comment or not all(names) or len(names) != len(table[0]) - 1:
        return False
    labels = [cells[0] for cells in table]
    count_rows = labels == [str(row) for row in range(1, len(table) + 1)]
    are_numbered = len(names) > 1 and not _odd_names(names) and count_rows
    return all(map(_starts_with_text, rows)) or are_numbered


def _starts_with_text(row: Line) -> bool:
    """Say whether a row's first cell is a whole number in quotes, while its last has none."""
    return re.fullmatch(r'\s*"\d+".*[^"\s]\s*', row.text) is not None


def _odd_names(names: list[str]) -> list[str]:
    """List the names from which no other differs only by a number, as h1 does from h2."""
    stems = [re.sub(r"\d+", "", name) for name in names]
    return [name for name, stem in zip(names, stems, strict=True) if stems.count(stem) == 1]


def _doubt_order(kind: str, labels: list[str], doubts: list[str]) -> None:
    """Question numbered rows or columns that are out of order, as a sort by text leaves them."""
    numbers = [[int(digits) for digits in re.findall(r"\d{1,18}", label)] for label in labels]
    if all(numbers) and numbers != sorted(numbers):
        shown = ", ".join(map(ascii, labels[:4])) + ", ..." * (len(labels) > 4)
        doubts.append(
            f"its {kind} are out of order ({shown}), and were read as they stand. Bob's and Eve's "
            "transmit antennas must be in the same order, so sort them by their numbers."
        )


def _named_parts(names: list[str]) -> list[str]:
    """Return two columns whose names mark them as the parts of one number, if there are any."""
    candidates = _odd_names(names)[:64]  # a header of antennas has few such names
    for pair in permutations(candidates, 2):
        marks = (" ".join(pair), " ".join(_difference(*pair)))
        if any(re.fullmatch(_PART_PAIRS, mark) for mark in marks):
            return list(pair)
    return []


def _check_long_table(
    header: Line, names: list[str], table: list[list[str]], doubts: list[str]
) -> None:
    """Refuse a table that has a row for each entry, whatever its columns of indices are called."""
    if any(len(cells) != len(names) for cells in table):  # this gets an error of its own
        return
    columns = dict(zip(names, zip(*table, strict=True), strict=True))
    indices = [name for name in _odd_names(names) if all(map(str.isdigit, columns[name]))]
    values = [name for name in names if name not in indices]
    is_real = not any(re.search("[ij]", cell, re.I) for cells in table for cell in cells)
    parts = _named_parts(names) if is_real else []
    places = set(zip(*(columns[name] for name in indices), strict=True))
    has_places = len(indices) > 1 and len(places) == len(table) > 1 and not header.is_comment
    if parts or (has_places and len(values) == (2 if is_real else 1)):
        parts = parts or values
        others = [name for name in names if name not in parts]
        entry = " + 1j * ".join(f"t.iloc[:, {names.index(name)}]" for name in parts)
        raise header.error(
            f"has one entry in each row, in the columns {parts!a} beside {others!a}, so a row is "
            f"not one receive antenna. Read it with t = pandas.read_csv(path). For real and "
            f"imaginary parts, go on with t.assign(h={entry}).pivot(index=..., columns=..., "
            "values='h'), and name the columns that count the receive and the transmit antennas. "
            "If each column is an antenna, remove that line."
        )
    if indices and values and indices != names[:1] and not header.is_comment:
        doubts.append(f"its columns {indices!a} may be indices. Drop any that is no antenna.")


def without_labels(
    header: Line | None, rows: list[Line], table: list[list[str]], separator: str, doubts: list[str]
) -> tuple[list[Line], list[list[str]]]:
    """Drop the labels that the header marks as such, and warn of those that nothing marks."""
    if len(table) > 1 and table[0] == ["", *map(str, range(len(table[0]) - 1))]:  # as pandas writes
        header = rows[0]
        rows = rows[1:]
        table = table[1:]
    names = _names(header, separator) if header else []
    names = names[: len(table[0])] if not any(names[len(table[0]) :]) else names
    if _has_unnamed_labels(header, names, rows, table):
        names = ["", *names]
    elif any(map(_starts_with_text, rows)) and len(names) != len(table[0]):
        doubts.append(_FIRST_COLUMN)
        return rows, table
    if not header or len(names) != len(table[0]) or not all(names[1:]):
        _doubt_first_row(rows[0], table, doubts)
        _doubt_first_column(table, doubts)
        return rows, table
    odd = _odd_names(names)
    axes = [name for name in odd if re.fullmatch(rf"{_OTHER_AXES}(\W.*|_.*)?", name)]
    comment = header.is_comment  # its words may be plain prose
    if ("tx" in axes and "rx" in odd) or (axes and len(names) > 1 and not comment):
        raise header.error(
            f"has a column {axes[0]!a}, so a row is not one receive antenna. Read it with "
            "t = pandas.read_csv(path). For a long table, go on with t.assign(h=t.re + 1j * t.im)"
            ".pivot(index='rx', columns='tx', values='h')."
        )
    _check_long_table(header, names, table, doubts)
    _doubt_order("columns", [name for name in names if name not in odd], doubts)
    labels = [cells[0] for cells in table]
    if len(names) > 1 and names[0] in odd + [""] and re.fullmatch(_ROW_LABEL, names[0]):
        if all(map(str.isdigit, labels)) or _counts(labels, [], 2):
            _doubt_order("rows", labels, doubts)
            return rows, [cells[1:] for cells in table]
        if not names[0]:
            raise header.error(
                "suggests a column of row labels. Save the numbers alone (index=False)."
            )
    if odd and len(odd) < len(names):
        doubts.append(
            f"its column {odd[0]!a} is named unlike the others. Drop it if it is no antenna."
        )
    else:
        _doubt_first_column(table, doubts)
    return rows, table
