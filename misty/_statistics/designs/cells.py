"""Read a column of the sample sheet as numbers, levels or events, and guess which it holds."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import isfinite
from statistics import median

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key, natural, truth
from misty._io.tabular.numerals import decimal_mark, is_number, parse_number

Cells = Mapping[str, str]  # By sample.

# Among numbers these stand for no value. Among words, "NA" or "-" may well be a level.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."}
_NUMBERED = "(?:id|no|nr|num|number|name|code)?"
_SUBJECT = re.compile(
    "(?:donor|patient|subject|participant|individual|person|volunteer|animal|mouse|rat|pig|monkey"
    f"|macaque|pid|ptid|usubjid|subj){_NUMBERED}"
)
_REPEAT = re.compile(f"(?:replicate|rep|biorep|experiment|exp|pair|litter|cage|line){_NUMBERED}")
_STRATUM = re.compile(
    f"(?:batch|plate|run|date|site|centre|center|cohort|sex|gender|group|stage|genotype){_NUMBERED}"
)
_MEASUREMENT = re.compile(
    r"(?<![a-z])(?:ages?|years?|months?|weeks?|hours?|weight|height|bmi|dose|score)(?![a-z])"
)
_BASELINE = re.compile(
    r"baseline|bl|screening|pre(?:treatment|op|dose|vax)?|before|control|ctrl|healthy|wt|wildtype"
    r"|mock|vehicle|placebo|untreated|unstim(?:ulated)?|naive"
)
_EVENTS = {
    True: {"1", "y", "t", "dead", "died", "deceased", "death", "event", "relapse", "relapsed"},
    False: {"0", "n", "f", "alive", "living", "censored"},
}
# Numbered things are counted up from one, and few of them are lost on the way.
_SERIAL_FILL = 0.75
# In a dilution series the middle dose lies this near the lowest, as a share of their range, and
# the highest alone would set a straight line.
_SKEWED = 0.15
_HOURS = {"min": 1 / 60, "h": 1, "d": 24, "w": 168, "m": 730, "y": 8766}
_TIME_UNIT = re.compile(
    r"(?<![a-z])(?:(min)(?:ute)?s?|(h)(?:r|our)?s?|(d)(?:ays?)?|(w)(?:k|eek)?s?|(m)(?:o|onth)?s?"
    r"|(y)(?:r|ear)?s?)(?![a-z])"
)


def is_numeric(cells: Cells) -> bool:
    given = [text for text in cells.values() if text.lower() not in _MISSING]
    return bool(given) and all(map(_is_finite, given))


def words_among_numbers(cells: Cells) -> list[str]:
    """Return the few words that keep a column from being numbers; none if most are words."""
    given = {text for text in cells.values() if text.lower() not in _MISSING}
    words = sorted(text for text in given if not _is_finite(text))
    return words if 2 * len(words) < len(given) else []


def read_numbers(cells: Cells, column: str) -> dict[str, float]:
    """Return the number of each sample that has one."""
    given = {sample: text for sample, text in cells.items() if text.lower() not in _MISSING}
    if words := [f"{s} ({text!r})" for s, text in given.items() if not _is_finite(text)]:
        raise InputError(
            f"column {column!r} must hold numbers, but does not for {listed(words)}. "
            "Write plain numbers, without units."
        )
    mark = decimal_mark(given.values(), ",")
    try:
        return {sample: parse_number(text, mark) for sample, text in given.items()}
    except ValueError as error:
        raise InputError(f"column {column!r}: {error}") from None


def read_events(cells: Cells, column: str) -> dict[str, bool]:
    """Return whether the event happened, for each sample that says."""
    events = {}
    for sample, text in cells.items():
        word = value_key(text).lower()
        happened = next((key for key, words in _EVENTS.items() if word in words), truth(word))
        if happened is not None:
            events[sample] = happened
        elif word not in _MISSING:
            raise InputError(
                f"column {column!r} has {text!r} for {sample}. Write 1 or yes where the event "
                "happened, and 0 or no where follow-up ended first."
            )
    return events


def samples_at(level: str, cells: Cells, column: str, *, by_value: bool = False) -> list[str]:
    """Return the samples with this very text, or else, or if so asked, with this number."""
    key = value_key if by_value or level not in cells.values() else str
    if samples := [sample for sample, text in cells.items() if key(text) == key(level)]:
        return samples
    known = sorted(set(cells.values()) - {""}, key=natural)
    hint = did_you_mean(level, known) if known else "Fill in that column."
    raise InputError(f"no sample has the level {level!r} in column {column!r}. {hint}")


def value_key(text: str) -> str:
    """Return one spelling for all ways to write a number, and any other text as it is."""
    if not _is_finite(text):
        return text
    try:
        return f"{parse_number(text, decimal_mark([text], ',')) + 0:.15g}"
    except ValueError:
        return text


def in_order(levels: Iterable[str], first: Sequence[str] = ()) -> list[str]:
    """Sort levels: those of `first` as given, then baselines, numbers and times, and words."""
    places = {value_key(level): place for place, level in enumerate(first)}

    def place(level: str) -> tuple[int, bool, float, tuple[str, str]]:
        key = value_key(level)
        number = parse_number(key) if _is_finite(key) else _hours(level)
        is_baseline = bool(_BASELINE.fullmatch(name_key(level)))
        return places.get(key, len(first)), not is_baseline, number, natural(level)

    return sorted(set(levels), key=place)


def is_dilution_series(numbers: Iterable[float]) -> bool:
    values = sorted(set(numbers))
    if len(values) < 3 or values[0] < 0:
        return False
    return median(values) - values[0] <= _SKEWED * (values[-1] - values[0])


def names_subjects(column: str) -> bool:
    return bool(_SUBJECT.fullmatch(name_key(column)))


def names_repeats(column: str) -> bool:
    """Whether the name is of something of which one well or several may be measured."""
    return names_subjects(column) or bool(_REPEAT.fullmatch(name_key(column)))


def names_strata(column: str) -> bool:
    """Whether the name is of something that many subjects share."""
    return bool(_STRATUM.fullmatch(name_key(column)))


def are_identifiers(column: str, numbers: Mapping[str, float], levels: Cells) -> bool:
    """Whether a covariate's numbers name things, as donors' do, or measure them, as ages do."""
    if names_repeats(column) or names_strata(column):
        return True
    counts = Counter(numbers.values())
    if _MEASUREMENT.search(column.lower()) or not all(number.is_integer() for number in counts):
        return False
    shared = sum(count for count in counts.values() if count > 1) / len(numbers)
    pairs_levels = len({(numbers[s], levels[s]) for s in numbers}) == len(numbers)
    return (shared > 0 and _count_up(counts)) or (shared >= 0.5 and pairs_levels)


def _hours(level: str) -> float:
    """Return the time of a level such as "day -1" or "2w", and infinity for any other."""
    unit = _TIME_UNIT.search(level.lower())
    numbers = re.findall(r"(?:(?<![a-z])-)?\d+(?:\.\d+)?", level.lower())
    if not unit or len(numbers) != 1:
        return float("inf")
    return float(numbers[0]) * _HOURS[unit[unit.lastindex or 0]]


def _count_up(numbers: Collection[float]) -> bool:
    return min(numbers) in (0, 1) and len(numbers) >= _SERIAL_FILL * max(numbers)


def _is_finite(text: str) -> bool:
    if not is_number(text):
        return False
    return isfinite(parse_number(text))
