"""What a label says of its row of costs, such as that it holds upper ends or weights."""

import re
from collections.abc import Collection, Sequence

from hiro_core.formats.tables.vocabulary import tokenise

_SYNONYMS = {
    "radius": "half halfwidth",
    "deviation": "dev delta width range spread increase uncertainty perturbation std abweichung",
    "width": "range spread delta deviation dev increase uncertainty breite",
    "nominal": "base baseline mean average avg expected typical",
    "centre": "center mid midpoint middle",
    "worst": "pessimistic",
    "best": "optimistic",
    "upper": "high hi up ub max maximum plus obere oben",
    "lower": "low lo lb min minimum minus untere unten",
    "first-stage": "first firststage now today initial upfront",
    "weights": "size mass gewicht",
}
"""A label with words of several roles has the first, so that "max deviation" is no upper end."""
_ABBREVIATIONS = {
    ("l",): "lower",
    ("u",): "upper",
    ("w",): "weights",
    ("stage", "1"): "first-stage",
    ("1", "st", "stage"): "first-stage",
}
_UNIT = re.compile(r"(?<=\S) *[(\[][^()\[\]]*[)\]]$")
_PERCENT = {"percent", "percentage", "pct", "perc", "prozent"}
_RELATIVE = {"relative", "rel", "fraction", "share"}
_NO_SCENARIO = (
    "weight capacity size volume demand probability prob oneway directed lanes speed "
    "deviation width"
)
_OBJECTIVES = {"cost", "time", "price", "profit", "value"}
_OWNERS = {"item", "arc", "edge", "link", "road", "max", "limit"}


def _split_words(label: str) -> tuple[str, ...]:
    """Return the words of a label in the singular, without a unit in brackets."""
    return tuple(word.removesuffix("s") for word in tokenise(_UNIT.sub("", label)))


def find_role(label: str, roles: Collection[str]) -> str | None:
    """Return the one among the roles that a label names, if any."""
    if not roles or not label:
        return None
    words = _split_words(label)
    if exact := next((role for role in roles if _split_words(role) == words), None):
        return exact
    if "scenario" in words:
        return None
    if (abbreviated := _ABBREVIATIONS.get(tokenise(label))) in roles:
        return abbreviated
    for role in dict.fromkeys([*_SYNONYMS, *roles]):
        is_named = set(_split_words(role)) <= set(words)
        is_synonym = not set(_split_words(_SYNONYMS.get(role, ""))).isdisjoint(words)
        if role in roles and (is_named or is_synonym):
            return role
    return None


def says_percent(label: str) -> bool:
    """Tell whether a label says that its numbers are percentages."""
    return "%" in label or not _PERCENT.isdisjoint(tokenise(label))


def says_relative(label: str) -> bool:
    """Tell whether a label says that its numbers are shares, which need not be percentages."""
    return not _RELATIVE.isdisjoint(tokenise(label))


def find_odd_labels(labels: Sequence[str]) -> list[str]:
    """Return the labels, such as weight, that seem to name something else than their neighbours."""
    remaining = [set(_split_words(label)) - _OWNERS for label in labels]
    suspect = set(_split_words(_NO_SCENARIO))
    # Beside a cost or a time, a length is one more objective, and so may serve as a scenario.
    if not any(words and words <= _OBJECTIVES for words in remaining):
        suspect |= {"length", "distance"}
    pairs = zip(labels, remaining, strict=True)
    odd = [label for label, words in pairs if words and words <= suspect]
    return odd if len(odd) < len(labels) else []
