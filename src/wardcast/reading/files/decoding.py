"""Bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from functools import partial
from itertools import islice

from wardcast.errors import InputError, logger, setting
from wardcast.phrases import shown
from wardcast.reading.names import is_admission, is_discharge, is_personal
from wardcast.reading.options import ReadingOptions

log = logger(__name__)

# Place names are too little text for statistics to tell the Latin code pages apart, but alphabets do.
_WESTERN = ("äöüßé", "åäöé", "æøåé", "àâçéèêëîïôùûüœ", "áéíñóúüàèòçï", "àèéìòù", "áâãàçéêíóôõú")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1253", "cp1255", "cp1256", "cp874"]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x40-\xff ]*")
_CHUNK = 1 << 24


def to_utf8(content: bytes, name: str, options: ReadingOptions) -> bytes:
    encoding = options.encoding or _wide_encoding(content)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except LookupError as error:
            raise InputError(
                f"{setting('encoding')}: {shown(encoding)} is unknown. Try utf-8, cp1252 or utf-16."
            ) from error
        except UnicodeError as error:
            raise InputError(
                f"{name}: is not {encoding} text ({error}). Give the right {setting('encoding')}."
            ) from error
    elif re.search(rb"[\x01-\x08\x0e-\x19]", content[:2000]):
        raise InputError(f"{name}: is neither text nor a known kind of table. Save it as CSV, Parquet or xlsx.")
    elif not _is_utf8(content):
        content = _from_code_page(content, name, options).encode()
    if b"\xcc" in content:  # the first byte of an accent stored apart from its letter
        content = unicodedata.normalize("NFC", content.decode()).encode()
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):  # first, as one of them begins with UTF-16's
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte order mark, UTF-16 shows by its zero bytes: each ASCII letter has one, always on the same side.
    start = content[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _CHUNK):
            decoder.decode(content[start : start + _CHUNK], final=start + _CHUNK >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(content: bytes, name: str, options: ReadingOptions) -> str:
    """Guess, and say so: a wrong guess garbles names but never a number."""
    every_word = [match[0] for match in islice(_FOREIGN_WORD.finditer(content), 20_000)]
    words = list(dict.fromkeys(every_word))[:500]
    stray = [word for word in words if not _is_utf8(word)] or words
    decode: Callable[[bytes], str]
    as_utf8 = b" ".join(every_word).decode(errors="replace")
    if len(re.findall("[^\0-\x7f]", as_utf8)) >= 2 * as_utf8.count("\ufffd"):
        # UTF-8 that was edited elsewhere: only the stray bytes are in a code page.
        encoding, decode = "UTF-8 mixed with cp1252", _decode_mixed
    else:
        encoding = _guess_code_page(b"\n".join(words))
        decode = partial(bytes.decode, encoding=encoding, errors="replace")
    header = re.split(r'[,;|\t"\r\n]', decode(content[:1000]))
    has_patients = (
        options.has_patients
        or any(map(is_personal, header))
        or (any(map(is_admission, header)) and any(map(is_discharge, header)))
    )
    example = "" if has_patients else f", which gives {shown(decode(stray[0]))}"
    log.warning(f"{name}: is not UTF-8; read as {encoding}{example}. If that is wrong, give {setting('encoding')}.")
    return decode(content)


def _decode_mixed(content: bytes) -> str:
    text = content.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _guess_code_page(words: bytes) -> str:
    # Words with more high bytes than ASCII letters are in another script than Latin.
    if len(re.findall(rb"[A-Za-z]", words)) < len(re.findall(rb"[\x80-\xff]", words)):
        from charset_normalizer import from_bytes

        best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        return best.encoding if best else "cp1252"
    for encoding, alphabets in _ALPHABETS.items():
        text = words.decode(encoding, errors="replace")
        foreign = {letter for letter in text if not letter.isascii()}
        if any(not word[1:].islower() and not word.isupper() for word in re.findall(r"\w[^\W\0-\x7f][a-z]", text)):
            continue  # a capital in the middle of a word
        if any(foreign <= set(f"{alphabet}{alphabet.upper()}’–°\xa0") for alphabet in alphabets):
            return encoding
    return "cp1252"
