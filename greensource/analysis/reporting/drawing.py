"""Figures that are drawn only if somebody looks at them, since drawing can outlast a study."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawing:
    """A figure that is drawn once, when it is first asked for."""

    def __init__(self, draw: Callable[[], Figure]) -> None:
        self._draw = draw

    @cached_property
    def figure(self) -> Figure:
        """The figure itself."""
        return self._draw()

    def __reduce__(self) -> tuple[Callable[[Figure], Figure], tuple[Figure]]:
        # A copy or a pickle holds the figure, and not the function that draws it.
        return _drawn, (self.figure,)


def _drawn(figure: Figure | Drawing) -> Figure:
    return figure.figure if isinstance(figure, Drawing) else figure


class DrawnWhenRead:
    """A dataclass's `figures`: given figures or drawings, it reads as a plain dict of figures."""

    def __set__(self, holder: object, figures: Mapping[str, Figure | Drawing]) -> None:
        # A field that is left out is given its default, which is this very object.
        vars(holder)["figures"] = {} if isinstance(figures, DrawnWhenRead) else dict(figures)

    def __get__(self, holder: object, owner: type | None = None) -> dict[str, Figure]:
        if holder is None:
            return self  # type: ignore[return-value]
        figures: dict[str, Figure] = vars(holder)["figures"]
        figures.update({name: _drawn(figure) for name, figure in figures.items()})
        return figures


def figure_names(holder: object) -> list[str]:
    """The names of its figures, without drawing any."""
    return list(vars(holder)["figures"])
