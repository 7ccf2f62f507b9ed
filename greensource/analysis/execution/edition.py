"""Which greensource this process runs, so that work done with another is never mixed with ours."""

from __future__ import annotations

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_DIGEST_LENGTH = 12


@cache
def edition() -> str:
    """The version, and a digest of the source, since two checkouts may share a version.

    It is worked out once: a worker goes on running what it has loaded, whatever is installed later.
    """
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        # Editors keep hidden copies, and Git changes the ends of lines on Windows.
        if not any(part.startswith(".") for part in name.split("/")):
            digest.update(name.encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    try:
        version = metadata.version("greensource")
    except metadata.PackageNotFoundError:
        version = "of no known version"
    return f"greensource {version} (code {digest.hexdigest()[:_DIGEST_LENGTH]})"
