"""Open users' files, and decode their text whichever program saved it."""

import codecs
import errno
import re
import stat
import unicodedata
import warnings
from io import BufferedReader
from pathlib import Path

from misty._base.errors import InputError, InputWarning

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Faults of the path. Any other OSError is the machine's, and is not the user's input to mend.
_PATH_FAULTS = {
    errno.ENOENT: "no such file. Check the path.",
    errno.ENOTDIR: "no such file. Check the path.",
    errno.ENAMETOOLONG: "the name is too long for a file. Check the path.",
    errno.ELOOP: "this link leads back to itself. Check the path.",
    errno.EACCES: "no permission to read it. Change its permissions.",
    errno.EPERM: "no permission to read it. Change its permissions.",
}
# What another code page looks like when read as Western European: runs of accented letters,
# symbols inside words, and bytes that Windows-1252 lacks.
_NOT_WESTERN = re.compile(
    "[^\x00-\x7f\xa0]{3}|[\ufffdƒˆ˜¤¦¨¬¯¸]|[£¥¹¼¾³][^\\W\\d]|[^\\W\\d][£¥¹¼¾Ÿ]|[ÂÃ][^\x00-\x7fÀ-ÿ]"
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u200e\u200f\u2060\ufeff]")
_BREAKS = re.compile("[\x01-\x1f\x7f-\xa0\u2007\u2028\u2029\u202f]+")


def open_input(path: Path) -> BufferedReader:
    """Open a user's file for reading, or say why it cannot be opened."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: a folder or a device, not a file. Give the file's path.")
        return path.open("rb")
    except OSError as error:
        if error.errno not in _PATH_FAULTS:
            raise
        raise InputError(f"{path}: {_PATH_FAULTS[error.errno]}") from None


def read_text(path: Path) -> str:
    """Return a file's text, with Unix line ends."""
    with open_input(path) as file:
        data = file.read()
    encoding = detect_encoding(data, path)
    return _unix_lines(data.decode(encoding))


def read_head(path: Path, size: int) -> tuple[str, str]:
    """Return the whole lines within a file's first bytes, and their encoding."""
    with open_input(path) as file:
        data = file.read(size)
    whole = len(data) < size
    encoding = detect_encoding(data, path, whole=whole)
    text = _unix_lines(_decode(data, encoding, whole))
    return (text if whole else text[: text.rfind("\n") + 1]), encoding


def detect_encoding(data: bytes, path: Path, *, whole: bool = True) -> str:
    declared = _unicode_form(data)
    try:
        _decode(data, declared or "utf-8", whole)
    except UnicodeDecodeError:
        if declared:
            raise InputError(
                f"{path}: starts as {declared.removesuffix('-sig').upper()} text but holds other "
                "bytes too. Save it again as UTF-8 (in Excel, 'CSV UTF-8')."
            ) from None
        _check_western(data, path)
        return "cp1252"
    return declared or "utf-8"


def clean(text: str) -> str:
    """Return a name or a cell as it looks: on one line, unpadded, with its accents composed."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _BREAKS.sub(" ", _INVISIBLE.sub("", text))).strip()


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII letter.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _check_western(data: bytes, path: Path) -> None:
    """No file says which Windows code page it has, so take the Western one only if it fits."""
    if b"\0" in data[:1000]:
        raise InputError(f"{path}: not a text file. Save it as CSV, or check the path.")
    text = _unix_lines(data.decode("cp1252", errors="replace"))
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{path}: line {line} is neither UTF-8 nor Western European text, and the file does "
            "not say what it is. Save it as UTF-8 (in Excel, 'CSV UTF-8')."
        )
    if word := re.search(r"\w{0,20}[À-ÖØ-öø-ÿ]\w{0,20}", text):
        warn(
            f"{path}: not UTF-8, so read as Western European (Windows-1252). "
            f"If {word[0]!r} is misspelt, save the file as UTF-8."
        )


def _decode(data: bytes, encoding: str, whole: bool) -> str:
    return codecs.getincrementaldecoder(encoding)().decode(data, final=whole)


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
