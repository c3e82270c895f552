"""Short, unique names from the markers that tell a population apart."""

from collections.abc import Sequence

import numpy as np

from misty._cohort.phenotypes.profiles import Profiles
from misty._cohort.phenotypes.terms import Term, short_labels

# Cytometrists know a population by what it has, so these come first.
_MOST_POSITIVE = 2
# A median is clearly off a cut, or another median, at this many SD: some 70% of the events are.
_CLEAR = 0.5
# Names grow longer only where two would be the same.
_MOST_TERMS = 4
_MOST_AFTER_STEM = 1
# A name need not rule out a population under this share of its own size.
_NEGLIGIBLE = 0.02
# Of two that fit each other's name, one under this share of the other's size changes its own alone.
_MINOR = 0.2
# Populations this many SD apart hardly overlap, and a wider gap tells no more.
_WIDE_GAP = 4.0
# How readily a term is understood. A sign is a fact in a valley, and a convention in a tail.
_WORTH = {"+": 1.0, "-": 1.0, "h": 0.4, "l": 0.4}
_CONVENTIONS, _TAIL_WORTH = ("tail", "background", "mixture"), 0.5


def signature(row: int, profiles: Profiles) -> list[Term]:
    """Return the terms that tell a population from all the others."""
    others = np.arange(len(profiles.size)) != row
    cuts = [cut.value for cut in profiles.cuts]
    clear = profiles.median[row] - _CLEAR * profiles.spread[row] > cuts
    has = [Term(marker, "+") for marker in range(profiles.clustered) if clear[marker]]
    gains = {term: _gain(term, row, others, profiles) for term in has}
    terms = sorted(has, key=lambda term: -gains[term])[:_MOST_POSITIVE]
    terms = terms[:1] + [term for term in terms[1:] if gains[term]]
    others &= profiles.size > _NEGLIGIBLE * profiles.size[row]
    return _extended(terms, row, others, profiles, _MOST_TERMS) or [profiles.sign(row, 0)]


def unique_names(stems: Sequence[str], profiles: Profiles) -> list[str]:
    """Name each population by its signature, or by its stem and what tells it from its like."""
    labels, kinds = short_labels(profiles.labels), np.array(stems)
    rivals = ((kinds[:, None] == kinds) | (kinds[:, None] == "")) & ~np.eye(len(stems), dtype=bool)
    notable = profiles.size > _NEGLIGIBLE * profiles.size[:, None]
    terms = [
        _extended([], row, rivals[row] & notable[row], profiles, _MOST_AFTER_STEM)
        if stem
        else signature(row, profiles)
        for row, stem in enumerate(stems)
    ]
    for _round in range(profiles.clustered):
        fits = np.array([profiles.have(own) for own in terms]) & rivals
        # A cell type's bare name would pass for all of that type.
        least = _MINOR * profiles.size * [bool(own) for own in terms]
        twins = fits & fits.T & (profiles.size > least[:, None])
        for row in np.flatnonzero(twins.any(axis=1)).tolist():
            most = len(terms[row]) + 1
            terms[row] = _extended(terms[row], row, twins[row], profiles, most, levels=True)
    names = [f"{s} {_spelled(t, labels)}".strip() for s, t in zip(stems, terms, strict=True)]
    # What is left lies on the same side of every cut, such as a ring and its core. The first
    # and largest keeps the plain name.
    return [f"{n} #{row + 1}" if n in names[:row] else n for row, n in enumerate(names)]


def _extended(
    terms: list[Term],
    row: int,
    rivals: np.ndarray,
    profiles: Profiles,
    most: int,
    *,
    levels: bool = False,
) -> list[Term]:
    """Add the most telling terms, until no rival matches them all or there are enough.

    They are signs, unless finer `levels` are allowed.
    """
    for _rival in range(rivals.sum()):
        if len(terms) >= most or not (alike := rivals & profiles.have(terms)).any():
            break
        largest = int(np.argmax(alike * profiles.size))
        ours, theirs = profiles.median[row], profiles.median[largest]
        real = np.abs(ours - theirs) > _CLEAR * profiles.spread[[row, largest]].mean(axis=0)
        options = [
            _between(marker, ours[marker], theirs[marker], profiles)
            for marker in range(profiles.clustered)
            if real[marker]
        ]
        usable = [term for term in options if term and (levels or term.level in "+-")]
        if not usable:
            rivals = rivals & (np.arange(len(rivals)) != largest)
            continue
        best = max(usable, key=lambda term: _gain(term, row, alike, profiles))
        terms = [term for term in terms if term.marker != best.marker] + [best]
    return terms


def _gain(term: Term, row: int, rivals: np.ndarray, profiles: Profiles) -> float:
    """Return how clearly a term rules rivals out. Large ones count for more."""
    median, spread = profiles.median[:, term.marker], profiles.spread[:, term.marker]
    # A marker with hardly any spread must not make a tiny gap look wide.
    unit = (spread + spread[row]) / 2 + 0.1 * profiles.spread[row, : profiles.clustered].mean()
    gap = np.abs(median - median[row])
    gap = np.divide(gap, unit, out=np.full(len(gap), _WIDE_GAP), where=gap < _WIDE_GAP * unit)
    worth, cut = _WORTH[term.level[0]], profiles.cuts[term.marker]
    if term.level in "+-" and cut.source in _CONVENTIONS:
        worth *= _TAIL_WORTH
    if term.level == "+":  # Nobody knows monocytes by their dim CD4.
        worth *= np.sqrt((median[row] - cut.value) / (median.max() - cut.value))
    return worth * np.sum((gap**2 * np.sqrt(profiles.size))[rivals & ~profiles.has(term)])


def _between(marker: int, ours: float, theirs: float, profiles: Profiles) -> Term | None:
    """Return the term that one median meets and the other does not, if a cut lies between."""
    (low, high), cut = sorted([ours, theirs]), profiles.cuts[marker]
    if low <= cut.value < high:
        return Term(marker, "+" if ours > theirs else "-")
    if cut.value < low <= cut.high < high:
        return Term(marker, "hi" if ours > theirs else "lo")
    return None


def _spelled(terms: Sequence[Term], labels: Sequence[str]) -> str:
    """Put the markers in the panel's order, and the negative ones last."""
    ordered = sorted(terms, key=lambda term: (term.level == "-", term.marker))
    return " ".join(labels[term.marker] + term.level for term in ordered)
