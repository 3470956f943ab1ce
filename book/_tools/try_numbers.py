"""Run the chapters with other numbers, as a student would, and keep them in _build/numbers.

A run must pass, unless its choice breaks a hypothesis. Then it must stop with the words given here.
"""

import os
import re
import sys
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

BOOK = Path(__file__).parents[1]
RESULTS = BOOK.parent / "_build" / "numbers"
NEGATIVE_RATE = re.compile(r"-[\d.]+ bit/s/Hz")

# Where a chapter counts antennas, the first choice is a square array, and the second an Eve with
# more antennas than Alice.
CHOICES = {
    "secrecy": [
        "GAIN_BOB, GAIN_EVE = 3, 3",
        "GAIN_BOB, GAIN_EVE, CONSTELLATION = 1, 20, '8psk'",
        "GAIN_BOB, GAIN_EVE, CONSTELLATION = 40, 0.2, 'bpsk'",
    ],
    "information": [
        "EVE_DB, ANTENNAS, CONSTELLATION = 0, (3, 3), 'qpsk'",
        "EVE_DB, ANTENNAS, CONSTELLATION = 3, (2, 6), '16qam'",
        "EVE_DB, ANTENNAS, CONSTELLATION, SEED = -20, (4, 1), 'bpsk', 3",
    ],
    "gsvd": ["ANTENNAS = 3, 3, 3", "ANTENNAS = 4, 2, 6", "ANTENNAS = 6, 3, 2"],
    "gsvd-loss": [
        "SMALL, LARGE = (3, 3, 3), (16, 16, 16)",
        "SMALL, LARGE, CONSTELLATION = (3, 2, 5), (12, 8, 16), 'bpsk'",
        "SMALL, LARGE, CONSTELLATION = (4, 1, 2), (24, 12, 8), '16qam'",
    ],
    "pg-gsvd": [
        "ANTENNAS, SNR_DB = (4, 4, 4), 10",
        "ANTENNAS, SNR_DB = (4, 3, 6), 20",
        "SNR_DB = 30",
        ("ANTENNAS = 3, 3, 2", "These cells form pairs"),
    ],
    "saturation": [
        "ANTENNAS, GROUP_SIZES = (8, 8, 4), [3, 2, 1]",
        ("ANTENNAS = 8, 6, 10", "Theorem 2 needs"),
        "ANTENNAS = 12, 9, 8",
    ],
    "results": [
        "SMALL, LARGE = (3, 3, 3), (16, 16, 16)",
        "SMALL, LARGE = (3, 2, 4), (12, 8, 16)",
        "SMALL, LARGE, GROUP_SIZES = (4, 1, 2), (24, 12, 16), [3, 1]",
    ],
    "project-pairing": [
        "BOB_AND_EVE = 6, 6",
        "BOB_AND_EVE, SNR_DB = (5, 8), 0",
        ("BOB_AND_EVE = 2, 3", "Six subchannels need"),
    ],
    "channels": [
        "N_TX, N_EVE = 8, 8",
        "N_TX, N_EVE, DROP = 12, 32, 1",
        "N_TX, SPECTRA = 64, [(5, 60), (45, 5)]",
    ],
    "bounds": [
        "N_TX, N_EVE = 3, 3",
        "N_TX, N_EVE, CONSTELLATION = 1, 32, '16qam'",
        "N_TX, N_EVE, CONSTELLATION = 4, 1, 'bpsk'",
        ("N_TX, CONSTELLATION = 4, '16qam'", "Lower N_TX"),
    ],
    "statistical": [
        "ANTENNAS, CORRELATION, RANK = (8, 8, 8), 0.5, 3",
        "ANTENNAS, RANK = (12, 6, 24), 2",
        ("ANTENNAS, RANK = (8, 1, 2), 6", "Theorem 4 needs"),
        ("RANK = 0", "Choose RANK"),
    ],
    "artificial-noise": [
        ("N_TX, N_BOB = 8, 8", "The noise needs a null space"),
        "N_TX, N_BOB, EVE_SIZES = 8, 4, [1, 2, 4, 8, 12]",
        "N_TX, N_BOB, EVE_SIZES, NOISE_POWER = 4, 1, [1, 2, 3, 4], 1",
    ],
    "results-fading": [
        ("LAPLACIAN = SCM = 8, 8, 8", "null space"),
        "LAPLACIAN, SCM = (8, 6, 12), (8, 6, 12)",
        "LAPLACIAN, APART, SCM = (8, 1, 2), 80, (8, 1, 2)",
    ],
    "project-samples": [
        "ANTENNAS = 8, 8, 8",
        "ANTENNAS, SECTOR = (8, 6, 12), 15",
        "ANTENNAS, SECTOR, SNR_DB = (12, 1, 1), 60, 20",
    ],
}


def fault(chapter: str, number: int) -> str | None:
    """Run one choice, and say what went wrong, if anything did."""
    choice = CHOICES[chapter][number]
    line, words = (choice, None) if isinstance(choice, str) else choice
    notebook = nbformat.read(BOOK / f"{chapter}.ipynb", as_version=4)
    (cell,) = (
        c for c in notebook.cells if "parameters" in c.metadata.get("tags", ())
    )
    cell.source += f"\n{line}"
    for own in (c for c in notebook.cells if c.cell_type == "code"):
        own.outputs = []  # a run that stops would keep those of the printed numbers
    try:
        NotebookClient(
            notebook, resources={"metadata": {"path": BOOK}}
        ).execute()
        problem = words and f"it should have stopped with '{words}'"
    except CellExecutionError as error:
        is_named = words and words in error.evalue
        problem = None if is_named else f"{error.ename}: {error.evalue}"
    nbformat.write(notebook, RESULTS / f"{chapter}-{number + 1}.ipynb")
    for output in (out for c in notebook.cells for out in c.get("outputs", ())):
        if output.get("name") == "stderr":
            problem = problem or output.text
        if rate := NEGATIVE_RATE.search(output.get("text", "")):
            problem = problem or f"it prints {rate[0]}"
    return problem and f"{chapter} with {line}: {problem}"


if __name__ == "__main__":
    RESULTS.mkdir(parents=True, exist_ok=True)
    chapters = sys.argv[1:] or CHOICES
    runs = [(name, n) for name in chapters for n in range(len(CHOICES[name]))]
    side_by_side = Parallel(min(os.cpu_count() or 1, 4), prefer="threads")
    faults = list(filter(None, side_by_side(delayed(fault)(*x) for x in runs)))
    print(*faults, f"{len(runs)} runs, {len(faults)} faults", sep="\n")
    raise SystemExit(bool(faults))
