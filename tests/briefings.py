"""Briefings as their reader sees them, and a model whose forecast is known."""

import re
from dataclasses import dataclass
from html import unescape

import numpy as np
from scipy.stats import norm


def text_of(page):
    return " ".join(unescape(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page, flags=re.DOTALL)).split())


def part(page, opening):
    """The text of the element that starts so, such as `h1` or `section id="doubts"`; empty if there is none."""
    found = re.search(f"<{opening}.*?</{opening.split()[0]}>", page, re.DOTALL)
    return text_of(found[0]) if found else ""


def cards(page):
    """Each card's markup, by the first word of its heading."""
    return {part(card, "h3").split()[0]: card for card in re.findall("<article.*?</article>", page, re.DOTALL)}


@dataclass(frozen=True)
class Normal:
    """Normal around the last value, which changes by `slope` a step."""

    spread: float = 5
    slope: float = 0

    def forecast(self, history, horizons, levels):
        return np.maximum((history.values[-1] + self.slope * horizons)[:, None] + self.spread * norm.ppf(levels), 0)
