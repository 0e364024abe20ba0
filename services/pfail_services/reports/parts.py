"""What a page about a result is made of. Text here is plain, and is escaped where it is shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Figure = dict[str, Any]
"""Plotly's `data` and `layout`. A colour such as `@accent` is one of the theme's."""


@dataclass(frozen=True)
class Table:
    """Its first `words` columns hold text, and the others numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1


@dataclass(frozen=True)
class View:
    label: str
    figure: Figure
    caption: str = ""


@dataclass(frozen=True)
class Plot:
    """One figure at a time. `choice` names what the reader picks a view by."""

    views: Sequence[View]
    choice: str = "Show"


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    lead: str = ""
    facts: Iterable[tuple[str, str]] = ()
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    notes: Iterable[str] = ()
    gallery: bool = False
    """Its plots are small, and stand side by side."""
