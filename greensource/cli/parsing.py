"""Reading the values of options, with errors that name the option."""

from __future__ import annotations

from greensource.errors import InputError


def fraction(text: str, option: str) -> float:
    """A share, written as a percentage or as a plain number.

    >>> fraction("0.1%", "--precision"), fraction("0.001", "--precision")
    (0.001, 0.001)
    """
    written = text.strip()
    try:
        value = float(written.removesuffix("%"))
    except ValueError:
        raise InputError(f"{option} takes a percentage such as 0.1%, not {text!r}.") from None
    return value / 100 if written.endswith("%") else value


def numbers(text: str, option: str) -> list[float]:
    """Numbers with commas between them."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers such as 0.5,1,2, not {text!r}.") from None


def varied_keys(texts: list[str]) -> dict[str, str]:
    """The text of the values in each --vary KEY=VALUES, by key."""
    varied = {}
    for text in texts:
        key, _, values = text.partition("=")
        if key.strip() in varied or not values.strip():
            raise InputError("Each --vary needs a key of its own, an equals sign and values.")
        varied[key.strip()] = values
    return varied
