"""Columns by the titles that people give them."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence

Names = Mapping[str, Sequence[str]]
"""For each column that is wanted, its other titles, the likeliest first."""

ITEM = (
    *("sku", "stock code", "item code", "item id", "item number", "item no", "sku code", "sku id"),
    *("product code", "product id", "product number", "product no", "part number", "part no"),
    *("part id", "material number", "article number", "artikelnummer", "artikel nr", "material"),
    *("article", "artikel", "articulo", "part", "product", "series", "unique id", "code"),
    *("item name", "product name", "id"),
)

_UNITS = {
    "day": "days?|daily|d",
    "week": "weeks?|weekly|wks?",
    "month": "months?|monthly|mos?|mths?",
    "quarter": "quarters?|quarterly",
    "year": r"years?|yearly|annual|annum|yrs?|p\.a",
}
_NOTE = re.compile(rf"[(\[].*|(?<=\w) +(?:(?:in|per) )?(?:unit )?(?:{'|'.join(_UNITS.values())})$")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt(ergebnis)?", re.IGNORECASE)


def _words(title: str) -> str:
    return re.sub(r"[\s_/-]+", " ", unicodedata.normalize("NFKD", title[:200]).casefold()).strip()


def plain(title: str) -> str:
    """A title without its case, spacing, accents and unit: "Lead-Time (days)" is "leadtime"."""
    return re.sub(r"\W", "", _NOTE.sub("", _words(title)))


def time_unit_in(title: str) -> str | None:
    """The time unit that a title names, if any."""
    words = _words(title)
    return next((u for u, forms in _UNITS.items() if re.search(rf"\b({forms})\b", words)), None)


def is_total(item: str) -> bool:
    """Whether this stands in the item column of a row of totals."""
    return _TOTAL.fullmatch(item) is not None


class Vocabulary:
    def __init__(self, names: Names) -> None:
        self._meanings = {
            plain(title): (key, rank)
            for key, others in names.items()
            for rank, title in enumerate((key, *others))
        }

    def meaning(self, title: str) -> str | None:
        return self._meanings.get(plain(title), (None,))[0]

    def find(self, titles: Sequence[str]) -> tuple[dict[Hashable, int], str | None]:
        """Each wanted column's place, and a fault if two columns have an equal claim to be one."""
        claims = sorted(
            (*self._meanings[name], place)
            for place, name in enumerate(map(plain, titles))
            if name in self._meanings
        )
        places: dict[Hashable, int] = {}
        ranks, fault = {}, None
        for key, rank, place in claims:
            if key not in places:
                places[key], ranks[key] = place, rank
            elif rank == ranks[key]:
                fault = f"Two columns give {key}. Delete or rename one."
        return places, fault
