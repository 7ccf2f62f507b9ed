"""Finding a scenario file and reading its text, however it was saved."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from greensource.data.byte_order_marks import WIDE_MARKS
from greensource.errors import InputError, suggest

EXAMPLES = Path(__file__).parent / "examples"
LARGEST_FILE = 10_000_000


def list_examples() -> dict[str, str]:
    """The description of each shipped example, by name."""
    return {
        path.stem: read_toml(path).get("description", "")
        for path in sorted(EXAMPLES.glob("*.toml"), key=lambda path: path.stem)
    }


def locate(source: str | Path) -> Path:
    """The file at this path or, failing that, the example of this name."""
    path = Path(source).expanduser()
    examples = {example.stem: example for example in sorted(EXAMPLES.glob("*.toml"))}
    if path.is_file():
        return path
    if str(source) in examples:
        return examples[str(source)]
    if path.is_dir():
        raise InputError(f"{source} is a folder, not a scenario file.")
    raise InputError(
        f"There is no file or example called {str(source)!r}. {suggest(str(source), examples)}"
    )


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in WIDE_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not "
            f"{(encoding or 'utf-8').upper()} text. Save the file as UTF-8."
        ) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit of {LARGEST_FILE // 10**6} MB.")
    text = _decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a scenario.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        # repr shows what the eye misses, such as a no-break space.
        line = text.split("\n")[int(place[1]) - 1][:120] if place else None
        shown = f"\n  {line!r}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{shown}") from None


def new_scenario(path: str | Path, example: str | None = None) -> Path:
    """Write a commented starter, or a copy of an example. No existing file is touched."""
    path, examples = Path(path).expanduser(), list_examples()
    copies = {path: Path(__file__).parent / "starter.toml"}
    if example is not None:
        if example not in examples:
            raise InputError(f"There is no example {example!r}. {suggest(example, examples)}")
        copies[path] = EXAMPLES / f"{example}.toml"
        # An example's data files lie in a folder of the same name.
        copies |= {
            path.parent / example / file.name: file for file in EXAMPLES.glob(f"{example}/*")
        }
    for target, source in copies.items():
        if target.exists() and (target == path or target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target} already exists, and will not be overwritten.")
    try:
        for target, source in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None
    return path
