"""The encoding of a text file."""

import codecs
import math
import re
import unicodedata
from contextlib import suppress

from simopt_rs.core.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
#: Each East Asian standard keeps its everyday characters together. These are the ranges of their
#: first bytes, with the least second byte, and about how likely one of their characters is in text.
_EVERYDAY = {
    "cp932": [(0x81, 0x83, 0x40, 1 / 500), (0x88, 0x98, 0x40, 1 / 4000)],
    "gbk": [
        (0xA1, 0xA1, 0xA1, 1 / 4000),
        (0xA3, 0xA3, 0xA1, 1 / 4000),
        (0xB0, 0xD7, 0xA1, 1 / 4000),
    ],
    "cp950": [
        (0xA1, 0xA1, 0x40, 1 / 4000),
        (0xA4, 0xB3, 0x40, 1 / 3500),
        (0xB4, 0xC6, 0x40, 1 / 9000),
    ],
    "cp949": [(0xB0, 0xC8, 0xA1, 1 / 1200)],
}
_RARE = 1e-6
#: Most Korean syllables have a plain vowel, and end in it or in one of six consonants.
_PLAIN_SYLLABLE = re.compile("[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎᄏᄐᄑᄒ][ᅡᅢᅥᅦᅧᅨᅩᅪᅭᅮᅯᅲᅳᅴᅵ][ᆨᆫᆯᆷᆸᆼ]?")


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding in words."""
    guessed = False
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:1000].count(0) > len(data[:1000]) / 4:
        odd, even = data[1:1000:2].count(0), data[:1000:2].count(0)
        if odd > even:
            encoding = "utf-16-le"
        else:
            encoding = "utf-16-be"
    if encoding is None:
        encoding = "utf-8"
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            mended = _mostly_utf8(data)
            if mended:
                return decode(source, mended, "utf-8")[0], "UTF-8 (with a few bytes of CP1252)"
            encoding, guessed = _code_page(data), True
    try:
        content = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{source} is not text in {encoding} ({error}). Save it as CSV or xlsx, or give its "
            "--encoding."
        ) from None
    if "\0" in content:
        raise InputError(f"{source} is not a text file. Save it as CSV or xlsx.")
    name = encoding.removesuffix("-sig").upper()
    if guessed:
        name += " (a guess: if labels look wrong, give --encoding)"
    return content, name


def _mostly_utf8(data: bytes) -> bytes | None:
    """A file that was edited in another code page would otherwise have two spellings of a label."""
    content = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    sound = len(re.findall("[^\0-\x7f\udc80-\udcff]", content[:100_000]))
    if sound < 3 * len(stray.findall(content)):
        return None
    return stray.sub(
        lambda x: bytes([ord(x[0]) & 255]).decode("cp1252", "replace"), content
    ).encode()


def _code_page(data: bytes) -> str:
    """Only labels depend on the choice. A few accents among Latin letters are taken as Western."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", data[:100_000])
    sample = b" ".join(dict.fromkeys(words))
    likely = _east_asian(sample)
    if not likely and re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
        if best:
            likely = [best.encoding]
        else:
            likely = []
    for encoding in [*likely, *_CODE_PAGES]:
        with suppress(UnicodeError):
            data.decode(encoding)
            return encoding
    return "cp1252"


def _east_asian(sample: bytes) -> list[str]:
    """The code pages in which these words are everyday ones, the likeliest first.

    A few labels are too little for a general detector.
    """
    if len(sample) > 8 and not re.search(rb"[\x80-\xbf]", sample):
        return []  # Cyrillic, Greek, or accented letters.
    scores = {}
    for encoding in _EVERYDAY:
        with suppress(UnicodeError):
            content = sample.decode(encoding)
            chances = [_chance(each, encoding) for each in content if not each.isascii()]
            # An accent or an apostrophe with the next letter can pass for one character.
            adjacent = re.search(r"[^\0-\x7f]{2}|(?<![a-zA-Z])[^\0-\x7f](?![a-z])", content)
            if adjacent and 5 * chances.count(_RARE) <= len(chances):
                scores[encoding] = sum(map(math.log, chances))
    return sorted(scores, key=scores.__getitem__, reverse=True)


def _chance(character: str, encoding: str) -> float:
    first, second, *_ = *character.encode(encoding), 0
    for low, high, least, chance in _EVERYDAY[encoding]:
        if low <= first <= high and second >= least:
            letters = unicodedata.normalize("NFD", character)
            odd = encoding == "cp949" and not _PLAIN_SYLLABLE.fullmatch(letters)
            if odd:
                return chance / 50
            return chance
    return _RARE
