"""Find the one matrix in a text file, and account for every other line.

A line is set aside only as a title, a comment, a header or a prompt, and only if it holds no data
and belongs to no other format. What could be read in two ways is refused, or read with a warning.

book/files.md#text lists the rules.
"""

import codecs
import re
from itertools import groupby

import numpy as np

from .._support.arrays import Array
from .labels import check_title, without_labels
from .table import IMAGINARY, REAL, Line, is_prose, parse_rows, separator_of, split_rows

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOK_ALIKES = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: "", 0x200B: "", 0x1A: ""}
_SAVE = "save('-v7', 'h.mat', 'H')"
_OCTAVE_TYPES = r"(?!(float |bool )?(matrix|scalar)$)[\w ]*(matrix|scalar|struct|cell|range)"
_TOUCHSTONE = "Touchstone data. Read it with scikit-rf: skrf.Network(path).s"
_OTHER_FORMATS = {
    r"%%MatrixMarket": "Matrix Market data. Read it with scipy.io.mmread(path)",
    r"#(\s+([kmg]?hz|[syzgh]|ri|ma|db|r\s+[\d.]+)\b){3,}|\[Number of Ports]": _TOUCHSTONE,
    rf"# (ndims:|type: {_OCTAVE_TYPES})": f"Octave's own format. In Octave: load(path); {_SAVE}",
    r"Columns? \d+( (through|and) \d+)?:?$": f"a matrix printed in pieces. Save it with {_SAVE}",
    r"\{": "JSON or a nested list in braces. Read JSON with json.load, or export the matrix as CSV",
}
_TWO = "starts a second matrix, so the file holds two or more. Save one in each file, or use .npz."
_BRACKET = r"\[(?=\s*(?:[-+.\d[(]|[ij]\b|$))"  # one that opens numbers
_NAME = r"[\w.]+(?:\([\w:, ]*\))?"  # of a variable, or of a part of one
# Calls and types that leave the numbers as they are. Any other, such as inv or conj, changes them.
_CONSTRUCTOR = (
    r"(?:\w+\.)*(?:(?:as|nd)?array|mat(?:rix)?|tensor|constant|dataframe|double|single|complex)\("
    r"|(?:u?int|float|complexf?)\d*|any|real|number"
)


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    # Numbers are ASCII, so a wrong code page can only spoil a title, or cause an error below.
    text = raw.decode(encoding, errors="replace")
    if re.search(r"[\0-\x08]", text):
        raise ValueError("it is not text, NumPy, MATLAB or HDF5. Export it as CSV, .npy or .mat.")
    # Julia writes 2im for 2i, and Mathematica 5*^-7 for 5e-7.
    return re.sub(r"(?<=\d)im\b", "i", text.translate(_LOOK_ALIKES).replace("*^", "e"))


def _arithmetic(line: Line, operation: str, side: str) -> ValueError:
    return line.error(
        f"{side} the matrix with {operation.strip()[:40]!a}, a factor or an operation that the "
        "reader does not apply. Save the result, or remove that part and apply it after loading."
    )


def _leading_factor(line: Line) -> str:
    """Return the -, 0.5* or inv( that stands before a matrix on this line or the next, if any."""
    code = re.sub("[#%].*", "", line.text).strip().lstrip("> ")
    assignment = re.match(rf"{_NAME}\s*=\s*", code)
    expression = code[assignment.end() :] if assignment else code
    before, *literal = re.split(_BRACKET, expression, maxsplit=1)
    continued = before.endswith("...")
    before = before.removesuffix("...").strip()
    if not before or re.fullmatch(_CONSTRUCTOR, before, re.I):
        return ""
    is_ruled = before.endswith(("--", "**"))  # as a title may be
    ends_in_operator = before[-1] in "-+*/\\(" and not is_ruled
    if assignment and ends_in_operator:
        return before
    if assignment and literal and re.fullmatch(r"\S+", before):
        return before
    if not literal and not continued:  # a display's common factor, or a title
        return ""
    is_call_or_number = re.fullmatch(rf"[\w.]+\(|[-+]?{REAL}", before, re.I) is not None
    is_formula = "*" in before or not is_prose(Line(line.number, before))
    return before if is_call_or_number or (ends_in_operator and is_formula) else ""


def _refuse_leading_factors(lines: list[Line]) -> None:
    for line in lines:
        if factor := _leading_factor(line):
            raise _arithmetic(line, factor, "precedes")


def _check_above(above: list[Line], opening: Line) -> None:
    """Require that nothing but titles and comments comes before a literal."""
    titles = [line for line in above if line.holds_something and not line.is_comment]
    if any(re.search(r"=.*\[[-+.\d ]", line.text) for line in titles):
        raise opening.error(_TWO)
    _refuse_leading_factors([*titles, opening])
    if not all(map(is_prose, titles)):
        raise opening.error(_TWO)


def _python_rows(inside: str) -> list[str]:
    """Split a nested list. NumPy pads the two parts of a number apart, and wraps long rows."""
    rows = [" ".join(row.split()) for row in re.findall(r"\[([^][]*)\]", inside)]
    return [row if "," in row else re.sub(rf" (?=[+-]{IMAGINARY})", "", row) for row in rows]


def _matlab_rows(inside: str, opening: Line, whole: str) -> list[str]:
    """Split what stands within one pair of brackets, at semicolons and at the ends of lines."""
    if "\n" in inside.strip() and ";" not in inside and "=" not in opening.text:
        raise opening.error("may start one wrapped row, or several. End each row with ;.")
    rows = re.split(r"[;\n]", re.sub(r"\.\.\. *\n", " ", inside))
    if ";" not in whole:
        return rows
    # Only MATLAB writes a semicolon, and there all blanks between numbers part them.
    return [re.sub(r"(?<=[\dij.])\s+(?=[-+]?[\d.ij])", ",", row.strip()) for row in rows]


def _unbracketed(lines: list[Line]) -> list[Line]:
    """Replace a MATLAB literal, or a matrix as Python prints it, by its rows."""
    wrapper = rf"[\w.]+\(|{REAL}|(?i:{_CONSTRUCTOR})"
    opening = re.compile(rf"\s*(?:>+\s*)?(?:[\w.]+\s*=\s*)?(?:{wrapper})?\[(?=\s*([-+.\d[(]|$))")
    first = next((i for i, line in enumerate(lines) if opening.match(line.text)), None)
    if first is None or not "\n".join(line.text for line in lines[first:]).count("]"):
        _refuse_leading_factors(lines)
        return lines
    _check_above(lines[:first], lines[first])
    text = "\n".join(re.sub("[#%].*", "", line.text) for line in lines[first:])
    text = opening.sub("[", text, count=1)
    nested = re.match(r"\[\s*[\[]", text)
    literal = re.match(r"\[((?:\s*\[[^][]*\],?)+)\s*\]" if nested else r"\[([^][]*)\]", text)
    if not literal:
        raise lines[first].error("starts a list that is not one matrix. Save it with numpy.save.")
    rest = re.sub(r"^(,\s*dtype=[\w.]+)?\)?;?", "", text[literal.end() :])
    if stray := re.search(r"[^\s>]", rest):
        line = lines[-1 - rest[stray.start() :].count("\n")]
        ending = rest[stray.start() :].partition("\n")[0]
        if re.match(r"\.?[-+*/\\^'\u2019@]|\.[a-zA-Z]|[ij]\b", ending):
            raise _arithmetic(line, ending.rstrip("; "), "goes on after")
        raise line.error(_TWO if "[" in rest else "goes on after the matrix. Remove the rest.")
    rows = _python_rows(literal[1]) if nested else _matlab_rows(literal[1], lines[first], text)
    return lines[:first] + [Line(lines[first].number, row) for row in rows]


def _check_breaks(body: list[Line], doubts: list[str], *, labelled: bool) -> None:
    """Look for signs that the rows are those of several matrices."""
    runs = groupby(body, lambda line: line.holds_something and not line.is_comment)
    blocks = [list(run) for filled, run in runs if filled]
    first_comment = next((line for line in body if line.is_comment), None)
    several = len(blocks) > 1 and max(map(len, blocks)) > 1
    if first_comment and several and labelled:
        raise first_comment.error(_TWO)
    # The rows of one literal share its line's number, and are one matrix.
    if first_comment or (several and blocks[0][0].number != blocks[1][0].number):
        doubts.append(
            f"line {blocks[1][0].number} may start a second matrix, but was joined to the first. "
            "If so, split the rows of the result."
        )


def _check_stated_shape(aside: list[Line], shape: tuple[int, ...]) -> None:
    for line in aside:
        if match := re.search(r"shape\W+(\d+(?:\s*[,x]\s*\d+)+)", line.text, re.I):
            stated = tuple(map(int, re.findall(r"\d+", match[1])))
        elif match := re.match(r"# (rows|columns): (\d+)$", line.text):
            stated = (int(match[2]), shape[1]) if match[1] == "rows" else (shape[0], int(match[2]))
        else:
            continue
        if [n for n in stated if n != 1] != [n for n in shape if n != 1]:
            raise line.error(
                f"gives the shape {stated}, but the numbers form {shape}. If the file holds two or "
                f"more matrices, read it with numpy.loadtxt(path).reshape{stated}."
            )


def _refuse_other_formats(lines: list[Line]) -> None:
    for line in lines:
        for pattern, problem in _OTHER_FORMATS.items():
            if re.match(pattern, line.text.strip(), re.I):
                raise line.error(f"shows {problem}.")
    if len(names := [line for line in lines if line.text.startswith("# name:")]) > 1:
        raise names[1].error("starts a second variable. Save one matrix in a file.")


def parse_matrix(raw: bytes, doubts: list[str]) -> Array:
    """Return the matrix in a text file's bytes. Add to `doubts` what the user should check."""
    lines = [Line(*item) for item in enumerate(re.split(r"\r\r\n|\r\n|\r|\n", _decode(raw)), 1)]
    _refuse_other_formats(lines)
    lines = [line for line in _unbracketed(lines) if not re.fullmatch(r"\s*>+\s*", line.text)]

    filled = [i for i, line in enumerate(lines) if line.holds_something and not line.is_comment]
    start = next((i for i in filled if not is_prose(lines[i])), None)
    if start is None:
        last = lines[filled[-1]] if filled else None
        where = f": line {last.number} is {last.text[:40]!a}" if last else ""
        raise ValueError(
            f"it is empty or has no row of numbers{where}. Write one row on each line, with no "
            "text beside it, or read it with pandas.read_csv(path, index_col=0)."
        )
    scale = 1.0
    above = [line for line in lines[:start] if line.holds_something]
    factor = re.fullmatch(rf"({REAL}) *\*", lines[start].text.strip(), re.I)  # as MATLAB prints it
    if factor and start != filled[-1]:
        scale = float(factor[1].lower().replace("d", "e"))
        start = filled[filled.index(start) + 1]
    rows = [lines[i] for i in filled if i >= start]
    for line in rows:
        if re.fullmatch(r"\s*[\w.]+(\(.*\))? =\s*", line.text):
            raise line.error(_TWO)
    separator = separator_of(rows)
    table = split_rows(rows, separator)
    titles = [line for line in above if not line.is_comment]
    comments = [line for line in lines if line.is_comment]
    for line in titles + comments:
        check_title(line, rows[0], separator, len(table[0]), doubts)
    rows, table = without_labels(above[-1] if above else None, rows, table, separator, doubts)
    matrix = parse_rows(rows, table, separator)
    _check_breaks(
        lines[start : filled[-1] + 1], doubts, labelled=any(line.is_comment for line in above)
    )
    _check_stated_shape(titles + comments, np.shape(matrix))
    return scale * np.array(matrix)
