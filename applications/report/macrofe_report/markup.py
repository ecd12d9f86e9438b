"""HTML from parts. A plain string is always text; only an Html object is markup."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Iterable, Sequence, Union


@dataclass(frozen=True)
class Html:
    source: str


Content = Union[str, Html]


def join(parts: Iterable[Content]) -> Html:
    return Html("".join(part.source if isinstance(part, Html) else html.escape(part, quote=False)
                        for part in parts))


def tag(name: str, *children: Content, **attributes: str) -> Html:
    """Write class_ for the attribute class."""
    listed = "".join(f' {key.rstrip("_")}="{html.escape(value)}"'
                     for key, value in attributes.items())
    end = "" if name in ("img", "meta") else f"</{name}>"
    return Html(f"<{name}{listed}>{join(children).source}{end}")


def note(sentence: str) -> Html:
    return tag("p", sentence, class_="note")


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Its first column is text."""
    def row_of(name: str, cells: Sequence[str]) -> Html:
        return tag("tr", tag(name, cells[0], class_="text"), *(tag(name, c) for c in cells[1:]))
    return tag("table", tag("thead", row_of("th", head)),
               tag("tbody", *(row_of("td", row) for row in rows)))


def picture(address: str, caption: str) -> Html:
    return tag("figure", tag("img", src=address, alt=caption), tag("figcaption", caption))


def gallery(pictures: Iterable[Html]) -> Html:
    return tag("div", *pictures, class_="gallery")
