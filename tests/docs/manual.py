"""The manual's pages, and the code and links in them."""

import re
import shlex
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support.commands import ROOT


@dataclass(frozen=True)
class Page:
    path: Path

    def __str__(self):
        return self.path.relative_to(ROOT).as_posix()

    @cached_property
    def _tokens(self):
        return MarkdownIt().enable("table").parse(self.path.read_text(encoding="utf-8"))

    def _inline(self, kind):
        return [child for token in self._tokens for child in token.children or [] if child.type == kind]

    def blocks(self, *languages):
        return [token for token in self._tokens if token.type == "fence" and token.info in languages]

    def spans(self):
        return [span.content for span in self._inline("code_inline")]

    def links(self):
        images = [image.attrs["src"] for image in self._inline("image")]
        return [link.attrs["href"] for link in self._inline("link_open")] + images

    def anchors(self):
        """As GitHub makes them from the headings."""
        titles = (self._tokens[i + 1] for i, token in enumerate(self._tokens) if token.type == "heading_open")
        return {re.sub(r"[^\w\- ]", "", title.content.lower()).replace(" ", "-") for title in titles}


@cache
def page(path):
    return Page((ROOT / path).resolve())


def lines_of(script):
    return [line for line in script.replace("\\\n", " ").splitlines() if line.strip()]


def pfail_arguments(line):
    """The words after `pfail`, up to any pipe or redirection; None if the line runs something else."""
    if not re.match(r"\s*([A-Z_]+=\S* +)*pfail ", line):
        return None
    words = shlex.split(re.split(r" (?:\||>|&&|&$)", line)[0], comments=True)
    return words[words.index("pfail") + 1 :]


DOCS = [page(path) for path in sorted(ROOT.glob("docs/*.md"))]
PAGES = [page("README.md"), *DOCS, *map(page, sorted(ROOT.glob("examples/*/README.md")))]
