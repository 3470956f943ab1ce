"""Run each of the README's examples with this Python, and check what it prints."""

import math
import re
import subprocess
import sys
from pathlib import Path

# On another processor, a search may end at another local maximum.
RATE_TOLERANCE = 0.01


def run(example: str) -> str:
    command = [sys.executable, "-c", example]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    print(printed, end="")
    return printed


def rates(text: str) -> dict[str, float]:
    lines = re.findall(r"^(\S+): (\d+) bit/s/Hz$", text, re.MULTILINE)
    return {method: float(rate) for method, rate in lines}


def main() -> None:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    designs, message = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)

    printed, stated = rates(run(designs)), rates(readme)
    assert list(printed) == list(stated) == ["gsvd", "pg-gsvd", "regularized"]
    for method, rate in stated.items():
        close = math.isclose(printed[method], rate, rel_tol=RATE_TOLERANCE, abs_tol=1)
        assert close, f"The README says {rate:.0f} bit/s/Hz for {method}."

    assert run(message).endswith("b'meet me at noon'\n"), "Bob did not read the message."


if __name__ == "__main__":
    main()
