"""Compare channel and marker names as people write them."""

import re
import unicodedata
from functools import cache

# FlowJo and its relatives mark a compensated channel as Comp-X, FJComp-X or <X>.
_COMPENSATED = re.compile(r"(?i)^\s*(?:(?:fj)?comp[-_. ]+(?P<after>.+)|<(?P<within>.+)>\s*)$")
_METALS = "Y|Rh|Pd|Ag|Cd|In|Sn|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Pm|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Ta|Os|Ir"
_METALS += "|Pt|Au|Pb|Bi|Ru|Mo|Nb|Sr|Ar|Kr|BCKG"
_MASS = r"(?:7[5-9]|[89]\d|1\d\d|20\d)"
# The case matters: Cd112 is cadmium, and CD112 a marker.
ISOTOPE = rf"(?:(?:{_METALS}){_MASS}|{_MASS}(?:{_METALS}))"
_DYE = (
    r"(?i:FITC|PE|APC|PerCP|ECD|PC[57](?:\.5)?|Cy(?:anine)? ?[357](?:[.-]?5)?|H7|Fire ?\d{3}"
    r"|(?:BV|BUV|BB|BYG|RB|RY|R|AF|Ax|A|V|eF|CF|DL|SB|PB|KO|Vio|Qdot|eFluor|Super ?Bright"
    r"|Brilliant (?:Ultra ?)?(?:Violet|Blue)|Alexa(?: ?Fluor™?)?) ?\d{3}|Dazzle ?\d*"
    r"|Pac(?:ific)? ?(?:Blue?|Orange)|AmCyan|Texas ?Red|TxRed|(?<=PE-)TR|Vio(?:Blue|Green)"
    r"|(?:Spark|Real|Nova ?Fluor|Star ?Bright) ?(?:[A-Z]+ ?)?\d{3}(?:-\d+S)?|cFluor ?[A-Z]*\d{3}"
    r"|(?:(?:violet|red)Fluor|SB(?:UV|[VBYR])|SN ?[uv]+|AA) ?\d{3}|Vio ?Bright|Krome ?Orange|KrO"
    r"|(?<=V500-)C)"
)
_LASERS = ("UV", "V", "B", "YG", "R")  # As in the detector `PE-TxRed YG-A`.
_TAG = rf"(?:{ISOTOPE}(?:Di|Dd)?|{_DYE}(?:-[AH])?)"
_GAP = r"\-–—_ :;,|/."  # What may stand between a marker and its tag.
_TAGS_AFTER = re.compile(rf"(?:(?:^|[{_GAP}(\[]+){_TAG}[)\]]?)+$")
_TAGS_BEFORE = re.compile(rf"^[(\[<]?(?:{_TAG}[{_GAP}]*){{0,3}}{_TAG}[)\]>]?[{_GAP}]+")
_PULSE_WORD = re.compile(r"(?i)(?<=\w) ?[-–_] ?(?:area|height)$")
# Not where the letter is part of the marker, nor after a detector such as FL1, B530 or SSC.
_PULSE_AFTER = re.compile(
    r"^(?!(?i:HLA|MIC|SP|I|VEGF|PDGF|Gr?zm?|Granzyme|Gly|Glycophorin|[FSB]SC|.*\d/\d+"
    r"|(?:FL|UV|YG|[BVYR]L?)? ?\d+)-[AH]$)(.+)-[AH]$"
)

_YES = {"yes", "y", "true", "t", "on", "1", "1.0", "x", "ja", "wahr", "oui", "vrai"}
_YES |= {"verdadero", "vero", "waar"}
_NO = {"no", "n", "false", "f", "off", "0", "0.0", "nein", "falsch", "non", "faux"}
_NO |= {"falso", "onwaar"}


def truth(word: str) -> bool | None:
    """Return what a word for yes or no means, also as a spreadsheet translates it, or else None."""
    word = word.strip().casefold()
    return True if word in _YES else False if word in _NO else None


@cache
def plain(name: str) -> str:
    """Return a key that ignores case, spaces, punctuation and a mark of compensation."""
    text = unicodedata.normalize("NFKC", unmarked(name)).casefold()
    return "".join(filter(str.isalnum, text)) or text


def unmarked(name: str) -> str:
    """Return a channel's name as it was before an export marked it as compensated."""
    marked = _COMPENSATED.match(name)
    return marked["after"] or marked["within"] if marked else name


@cache
def antigen(marker: str, channel: str = "") -> str:
    """Return a marker without its dye, metal or pulse: 'CD4' for 'CD4 PE-Cy7' and '145Nd_CD4'.

    A dye that Misty does not know is found too, if the `channel` is named after it.
    """
    text = _PULSE_AFTER.sub(r"\1", _PULSE_WORD.sub("", marker.strip()))
    dye = re.sub(r"[-.][AH]$|[\W_]", "", unmarked(channel))
    if dye and not re.match(r"(?i)CD\d", dye):
        spelt = r"[\W_]*".join(dye)
        rest = re.sub(rf"(?i)^{spelt}(?:-[AH])?[-_ :;/]+(?=\w\w)|[-_ :;(/]+{spelt}\)?$", "", text)
        text = rest if _TAGS_AFTER.sub("", rest) else text
    rest = _TAGS_BEFORE.sub("", _TAGS_AFTER.sub("", text))
    return "" if rest != text and rest in _LASERS else rest


def natural(name: str) -> tuple[str, str]:
    """Return a sort key that puts CD4 before CD14, however the names are punctuated."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), plain(name)), name


def name_key(name: str) -> str:
    """Return what is left of a name without letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
