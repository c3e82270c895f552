"""Compare channel and marker names as people write them."""

import re
import unicodedata

# FlowJo and its relatives mark a compensated channel as Comp-X, FJComp-X or <X>.
_COMPENSATED = re.compile(r"(?i)^\s*(?:(?:fj)?comp[-_. ]+(?P<after>.+)|<(?P<within>.+)>\s*)$")
_METALS = "Y|Rh|Pd|Ag|Cd|In|Sn|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Pm|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Ta|Os|Ir"
_METALS += "|Pt|Au|Pb|Bi|Ru|Mo|Nb|Sr|Ar|Kr|BCKG"
# The case matters: Cd112 is cadmium, and CD112 a marker.
ISOTOPE = rf"(?:(?:{_METALS})\d{{2,3}}|\d{{2,3}}(?:{_METALS}))"
_DYE = (
    r"(?i:FITC|PE|APC|PerCP|ECD|PC[57](?:\.5)?|Cy ?[357](?:[.-]?5)?|H7|Fire ?\d{3}|Dazzle ?\d*"
    r"|(?:BV|BUV|BB|RB|RY|AF|Ax|A|V|eF|CF|SB|PB|KO|Vio|Qdot|eFluor|Alexa(?: Fluor™?)?) ?\d{3}"
    r"|Pac(?:ific)? ?(?:Blue?|Orange)|AmCyan|Texas ?Red|TxRed|Vio(?:Blue|Green))"
)
_TAG = rf"(?:{ISOTOPE}(?:Di|Dd)?|{_DYE}(?:-[AH])?)"
_TAGS = re.compile(rf"^(?:{ISOTOPE}[-_ :]+)|(?:(?:^|[-_ :;(/]+){_TAG}\)?)+$")

_YES = {"yes", "y", "true", "t", "on", "1", "1.0", "x", "ja", "wahr", "oui", "vrai"}
_YES |= {"verdadero", "vero", "waar"}
_NO = {"no", "n", "false", "f", "off", "0", "0.0", "nein", "falsch", "non", "faux"}
_NO |= {"falso", "onwaar"}


def truth(word: str) -> bool | None:
    """Return what a word for yes or no means, also as a spreadsheet translates it, or else None."""
    word = word.strip().casefold()
    return True if word in _YES else False if word in _NO else None


def plain(name: str) -> str:
    """Return a key that ignores case, spaces, punctuation and a mark of compensation."""
    text = unicodedata.normalize("NFKC", unmarked(name)).casefold()
    return "".join(filter(str.isalnum, text)) or text


def unmarked(name: str) -> str:
    """Return a channel's name as it was before an export marked it as compensated."""
    marked = _COMPENSATED.match(name)
    return marked["after"] or marked["within"] if marked else name


def antigen(marker: str) -> str:
    """Return a marker without its dye or metal: 'CD4' for 'CD4 PE-Cy7' and for '145Nd_CD4'."""
    return _TAGS.sub("", marker.strip())


def natural(name: str) -> tuple[str, str]:
    """Return a sort key that puts CD4 before CD14, however the names are punctuated."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), plain(name)), name


def name_key(name: str) -> str:
    """Return what is left of a name without letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
