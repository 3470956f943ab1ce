"""A name for the package's source as it was imported, so that no cache mixes two versions.

`import pgsvd` takes it at once. An add-on that loads later could not tell what the core had been.
"""

import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _source_hash() -> str:
    """Cover the version, and edits to the package too. Line endings do not count."""
    sources = sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)
    text = b"".join(path.read_bytes() for path in sources)
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()


IMPORTED = _source_hash()


def running_code() -> str | None:
    """Name the code of this process. After an edit it has no name, as some modules load late."""
    return IMPORTED if _source_hash() == IMPORTED else None
