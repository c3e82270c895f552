"""What each reader's export calls its columns, its controls, its alleles and its own calls."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from misty._base.spelling import name_key
from misty._io.tabular.tables import Row, Spellings, match_columns

Alleles = tuple[str, str]  # x, then y
NO_ALLELES = ("", "")
_BY_COPIES_OF_Y = ("XX", "XY", "YY")
_DROPLET_CLUSTERS = {"1": "none", "2": "XX", "3": "XY", "4": "YY"}
_PLACEHOLDER = re.compile(r"(allele ?)?[12]", re.IGNORECASE)


@dataclass(frozen=True)
class Format:
    """Columns are listed by their role. Only the listed spellings count, best first."""

    columns: Spellings
    telltale: str | None  # The role whose column only this vendor names so.
    vendor_call: Callable[[str, Alleles], str] = lambda call, alleles: ""
    # The header of the block that names each assay's alleles: assay, allele x, allele y.
    allele_block: Sequence[str] = ()

    def marks(self, keys: Sequence[str]) -> bool:
        return not self.telltale or any(name_key(n) in keys for n in self.columns[self.telltale])

    def alleles(self, rows: Sequence[Row]) -> dict[str, Alleles]:
        named = {assay: (x, y) for assay, x, y in _block(rows, self.allele_block)}
        return {
            assay: pair
            for assay, pair in named.items()
            if all(pair) and not any(map(_PLACEHOLDER.fullmatch, pair))
        }


def is_title(cell: str) -> bool:
    """Tell whether a cell starts a block of a QuantStudio export, such as [Results]."""
    return cell.startswith("[") and cell.endswith("]") and cell[1:-1].replace(" ", "").isalpha()


def _block(rows: Sequence[Row], names: Sequence[str]) -> Iterator[list[str]]:
    """Yield the named columns of the first block that has them, up to the next block's title."""
    places: list[int] = []
    for row in rows if names else ():
        if places and (len(row.cells) == 1 or any(map(is_title, row.cells))):
            return
        if places and len(row.cells) > max(places):
            yield [row.cells[place] for place in places]
        elif not places:
            found = match_columns(row.cells, dict.fromkeys(names, ()))
            places = list(found.values()) if len(found) == len(names) else []


def _pair_call(first: str, second: str, x: set[str], y: set[str]) -> str:
    if not {first, second} <= x | y:
        return ""
    return _BY_COPIES_OF_Y[(first in y) + (second in y)]


def _lgc_call(call: str, alleles: Alleles) -> str:
    first, colon, second = call.upper().partition(":")
    if not colon:
        return "none" if first == "NTC" else "uncalled" if call else ""
    return _pair_call(first, second, {alleles[0].upper()}, {alleles[1].upper()})


def _quantstudio_call(call: str, alleles: Alleles) -> str:
    if name_key(call).startswith(("negativecontrol", "noamplification")):
        return "none"
    if not (match := re.fullmatch(r"(?:(homo|hetero)zygous )?(.+)/(.+)", call.lower())):
        return "uncalled" if call else ""
    x, y = ({f"allele {n}", f"allele{n}", f"{n}", a.lower()} for n, a in enumerate(alleles, 1))
    return "XY" if match[1] == "hetero" else _pair_call(match[2], match[3], x, y)


def _allele_signal(number: int) -> list[str]:
    return [f"Allele{number} {signal}" for signal in ("Delta Rn", "ΔRn", "dRn", "Rn")]


LGC = Format(
    {
        "x": ["X"],
        "y": ["Y"],
        "plate": ["MasterPlate"],
        "assay": ["SNPID"],
        "well": ["MasterWell"],
        "sample": ["SubjectID"],
        "task": ["Call"],
        "vendor": ["Call"],
    },
    telltale="plate",
    vendor_call=_lgc_call,
    allele_block=["SNPID", "AlleleX", "AlleleY"],
)
QUANTSTUDIO = Format(
    {
        "x": _allele_signal(1),
        "y": _allele_signal(2),
        "assay": ["SNP Assay Name", "SNP Assay", "Assay Name"],
        "well": ["Well Position", "Well"],
        "sample": ["Sample Name", "Sample"],
        "task": ["Task"],
        "omit": ["Omit"],
        "vendor": ["Call"],
    },
    telltale="x",
    vendor_call=_quantstudio_call,
    allele_block=["SNP Assay Name", "Allele1 Name", "Allele2 Name"],
)
# Design & Analysis 2, in its worksheet "Genotyping Result".
QUANTSTUDIO_2 = Format(
    {**QUANTSTUDIO.columns, "x": ["Allele 1"], "y": ["Allele 2"], "assay": ["SNP Assay"]},
    telltale="assay",
    vendor_call=_quantstudio_call,
)
QUANTASOFT = Format(
    {
        "x": ["Ch1 Amplitude", "Assay1 Amplitude"],
        "y": ["Ch2 Amplitude", "Assay2 Amplitude"],
        "vendor": ["Cluster"],
    },
    telltale="x",
    vendor_call=lambda call, alleles: _DROPLET_CLUSTERS.get(re.sub(r"[.,]0+$", "", call), ""),
)
TABLE = Format({"x": ["x"], "y": ["y"]}, telltale=None)
FORMATS = (LGC, QUANTSTUDIO, QUANTSTUDIO_2, QUANTASOFT, TABLE)

# Any export may have these too, such as a plate column that its user added.
COMMON: Spellings = {
    "plate": ["plate", "plate id", "plate name", "plate barcode"],
    "assay": [
        "assay",
        "snp assay name",
        "snp assay",
        "assay id",
        "assay name",
        "snp",
        "snp id",
        "marker",
    ],
    "well": ["well position", "well", "well id"],
    "sample": ["sample", "sample id", "sample name"],
    "control": ["control", "is control", "ntc"],
}
