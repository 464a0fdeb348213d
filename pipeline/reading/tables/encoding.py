"""Tell how a text file is encoded."""

import codecs
import logging
import re

from evenreach.solver import InputError

logger = logging.getLogger(__name__)

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# A code page leaves no mark, but the right one spells words in a single language's letters.
ALPHABETS = {
    "Windows-1250": (
        "áäčďéěíĺľňóôöŕřšťúůüýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß", "çë",
    ),
    "Windows-1254": ("çğıi̇öşüâîû",),
    "Windows-1252": (
        "àâäçéèêëîïôöœùûü", "áéíñóúüàèòçï", "áâãàçéêíóôõú", "àèéìòù", "åäöæøéü", "äöüß",
        "áðéíóúýþæö", "äöõüšž",
    ),
}  # fmt: skip


def find_encoding(data: bytes, name: str) -> str:
    """The encoding that a file marks, else UTF-8 if it fits, else the likelier code page."""
    marked = next((encoding for mark, encoding in MARKS.items() if data.startswith(mark)), None)
    start = data[:2000]
    if marked is None and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if marked is None and len(re.findall(rb"[\x01-\x08]", start)) > 2:
        raise InputError(
            f"{name} is not text, and is in no format that is known here. Export the data as CSV, "
            "xlsx, GeoPackage or GeoTIFF."
        )
    try:
        if marked or not data.isascii():
            data.decode(marked or "utf-8")
        return marked or "utf-8"
    except UnicodeDecodeError as error:
        if marked or _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            encoding = (marked or "utf-8").upper().removesuffix("-SIG")
            raise InputError(
                f"{name}, line {line} is not valid {encoding}, though the rest of the file is. "
                "Retype that line, or save the file again as CSV UTF-8."
            ) from None
    return _code_page(data, name)


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return beyond_ascii >= 2 * text.count("\ufffd")


def _is_cyrillic(data: bytes) -> bool:
    """Whether it reads as Cyrillic with a likely share of vowels."""
    text = data.decode("Windows-1251", errors="replace").lower()
    letters = re.findall("[а-яёіїє]", text)
    vowels = sum(letter in "аеиоуыэюяёіїє" for letter in letters)
    return "\ufffd" not in text and 0.3 < vowels / max(len(letters), 1) < 0.6


def _code_page(data: bytes, name: str) -> str:
    high = bytes(byte for byte in range(128, 256) if byte in data)
    readings = {page: high.decode(page, errors="replace") for page in ALPHABETS}

    def misfits(page: str) -> int:
        signs = set(readings[page].lower()) - set("\xa0€°©–—‘’“”„…")
        return min(len(signs - set(alphabet)) for alphabet in ALPHABETS[page])

    pages = [page for page in ALPHABETS if "\ufffd" not in readings[page]]
    if not pages:
        raise InputError(
            f"{name} is in none of UTF-8, UTF-16, Windows-1250, 1252 and 1254. "
            "Save it as CSV UTF-8."
        )
    best = min(pages, key=misfits)
    rivals = [p for p in pages if misfits(p) == misfits(best) and readings[p] != readings[best]]
    # Another script reads as whole words of accented letters, which no Latin language has.
    if foreign := re.search(rb"(?<![A-Za-z\x80-\xff])[\xc0-\xff]{4,}(?![A-Za-z])", data):
        best = "Windows-1251" if _is_cyrillic(data) else best
    if foreign or rivals or misfits(best):
        word = re.search(rb"\w{0,20}[\x80-\xff][\w\x80-\xff]{0,20}", data)
        logger.warning(
            "%s does not state its encoding; it is read as %s, which gives %r. If names look "
            "wrong, save it as CSV UTF-8.",
            name,
            best,
            word[0].decode(best, errors="replace") if word else "",
        )
    return best
