"""HTML from parts. A plain string is always text; only an Html object is markup."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Iterable, Union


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


def picture(address: str, caption: str) -> Html:
    return tag("figure", tag("img", src=address, alt=caption), tag("figcaption", caption))


def gallery(pictures: Iterable[Html]) -> Html:
    return tag("div", *pictures, class_="gallery")
