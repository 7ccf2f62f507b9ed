"""Finding a scenario file and reading its text, however it was saved."""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from greensource.data.byte_order_marks import WIDE_MARKS
from greensource.errors import InputError, suggest
from greensource.scenarios.overrides import Tables

EXAMPLES = Path(__file__).parent / "examples"
LARGEST_FILE = 10_000_000

_STARTER = Path(__file__).parent / "starter.toml"
_LONGEST_LINE_SHOWN = 120


def list_examples() -> dict[str, str]:
    """The scenarios that ship with greensource. Any function takes such a name for a path.

    Returns:
        The description of each example, by name, in alphabetical order.
    """
    return {
        path.stem: read_toml(path).get("description", "")
        for path in sorted(EXAMPLES.glob("*.toml"), key=lambda path: path.stem)
    }


def locate(source: str | Path) -> Path:
    """The file at this path or, failing that, the example of this name.

    Raises:
        InputError: There is neither.
    """
    path = Path(source).expanduser()
    if path.is_file():
        return path
    name = str(source)
    examples = {example.stem: example for example in sorted(EXAMPLES.glob("*.toml"))}
    if name in examples:
        return examples[name]
    if path.is_dir():
        raise InputError(f"{source} is a folder, not a scenario file.")
    raise InputError(f"There is no file or example called {name!r}. {suggest(name, examples)}")


def read_toml(path: Path) -> Tables:
    """The tables of a TOML file in UTF-8, UTF-16 or UTF-32, with any kind of line end.

    Raises:
        InputError: The file cannot be read, is too large, or is not TOML.
    """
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
        message = f"{path} is not valid TOML: {error}"
        if line := _line_at_fault(text, error):
            # repr shows what the eye misses, such as a no-break space.
            message += f"\n  {line[:_LONGEST_LINE_SHOWN]!r}"
        raise InputError(message) from None


def _encoding_of(data: bytes) -> str:
    for mark, name in WIDE_MARKS:
        if data.startswith(mark):
            return name
    # TOML begins with an ASCII character, which UTF-16 pads with a zero byte.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _decode(data: bytes, path: Path) -> str:
    encoding = _encoding_of(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not "
            f"{encoding.upper()} text. Save the file as UTF-8."
        ) from None


def _line_at_fault(text: str, error: ValueError) -> str:
    """The line that tomllib complains of, whose number it gives only in its message."""
    found = re.search(r"at line (\d+)", str(error))
    return text.split("\n")[int(found[1]) - 1] if found else ""


def new_scenario(path: str | Path, example: str | None = None) -> Path:
    """Write a scenario file to start from. No existing file is touched.

    Args:
        path: The file to write. Missing folders are made.
        example: The name of an example to copy, with its data files in a folder of that name
            beside `path`. By default a commented starter is written.

    Returns:
        The path of the new file.

    Raises:
        InputError: There is no such example, another file is in the way, or writing fails.
    """
    path = Path(path).expanduser()
    copies = {path: _STARTER} if example is None else _example_copies(example, path)
    for target, source in copies.items():
        if target.exists() and (target == path or target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target} already exists, and will not be overwritten.")
    # The scenario comes last, so that after a failure the command can be repeated.
    for target, source in reversed(copies.items()):
        if not target.exists():
            _copy(source, target)
    return path


def _copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    except OSError as error:
        with suppress(OSError):
            target.unlink()
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None


def _example_copies(example: str, path: Path) -> dict[Path, Path]:
    """Each file to write, with the example's file that it is a copy of."""
    examples = list_examples()
    if example not in examples:
        raise InputError(f"There is no example {example!r}. {suggest(example, examples)}")
    copies = {path: EXAMPLES / f"{example}.toml"}
    for file in EXAMPLES.glob(f"{example}/*"):
        copies[path.parent / example / file.name] = file
    return copies
