"""Bytes as UTF-8 with plain line ends, whatever encoding they were saved in."""

import codecs
import re
from contextlib import suppress

from quotamatch.diagnostics import notice, whole_line
from quotamatch.errors import InputError, input_error, quoted
from quotamatch.files.error_list import in_line
from quotamatch.files.read_options import ReadOptions
from quotamatch.hints import option

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BOMS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1 << 16
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]")
# What another script, or damaged UTF-8, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[ƒ†‡ˆ‰˜‹›‚¤¦¨¬¯¸]|[ÃÂ][^\x00-\x7fÀ-ÿ]|â€|[‘“„][ŒŠŽœšžŸ]"
    r"|[A-Za-z][£¥©ª±²³µ¶¹¼½¾¿¡×÷§][a-z]|[a-z][ŒŠŽŸ][a-z]"
)
# Western text whose bytes are also valid kanji in Shift-JIS, such as the ’s of St Mary’s and the “O of “Oak”.
_SURELY_WESTERN = re.compile(r"(?<=[A-Za-z])[’À-ÿ]|“[0-9A-Za-zÀ-Þ][ -~À-ÿ]*[0-9A-Za-zà-ÿ]”")


def as_utf8(data: bytes, source: str, reading: ReadOptions) -> bytes:
    marked = next((encoding for mark, encoding in _BOMS if data.startswith(mark)), None)
    encoding = marked or _evident(data, reading.encoding) or reading.encoding or _guessed(data, source, reading)
    if encoding == reading.encoding:
        reading.ledger.heeded.add("encoding")
    try:
        if encoding != "utf-8":
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"this is not {encoding} text. Save the file as UTF-8, or give {option('encoding')}."
        raise input_error(in_line(source, line, cause)) from None
    if b"\0" in data:
        raise InputError(f"{source} is not a text file, or needs {option('encoding')}: it holds zero bytes.")
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if b"\r" in data:
        # A doubled carriage return is what Python's csv module writes on Windows by default.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _evident(data: bytes, given: str | None) -> str | None:
    """The encoding if the bytes are plainly Unicode. It overrides `encoding`, which only some files may need."""
    head = data[:4096]
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > 4 * min(even, odd) and max(even, odd) > len(head) // 16:
            return "utf-16-be" if even > odd else "utf-16-le"
        return given or "utf-8"
    if given and given.startswith(("iso2022", "utf-7")):
        return given
    return "utf-8" if data.isascii() or _decoded(data, "utf-8") is not None else None


def _decoded(data: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        return data.decode(encoding)
    return None


def _guessed(data: bytes, source: str, reading: ReadOptions) -> str:
    """Guess Windows-1252 or Shift-JIS, with a notice. It is an error unless exactly one gives plausible text."""
    first = next(_BEYOND_ASCII.finditer(data)).start()
    begin, end = data.rfind(b"\n", 0, first) + 1, data.find(b"\n", first + _SAMPLE)
    sample = data[begin : len(data) if end < 0 else end]
    western, japanese = _decoded(sample, "cp1252"), _decoded(sample, "cp932")
    fits = []
    if western and not _NOT_WESTERN.search(western):
        fits.append(("cp1252", "Windows-1252", western))
    if japanese and _is_japanese(japanese) and not (fits and _SURELY_WESTERN.sub("", fits[0][2]).isascii()):
        fits.append(("cp932", "Shift-JIS", japanese))
    line = data.count(b"\n", 0, first) + 1
    if len(fits) != 1:
        line += sample.decode(errors="replace").partition("\ufffd")[0].count("\n")
        advice = f"Save it as UTF-8, or give {option('encoding')} (perhaps {_likely(sample)})."
        raise input_error(in_line(source, line, f"the file is not UTF-8, and its encoding is not clear. {advice}"))
    encoding, name, text = fits[0]
    said = f"{source} was read as {name}, so line {line} is {quoted(text.splitlines()[0])}."
    reading.notices.append(notice(f"{said} If not, give {option('encoding')}.", source, whole_line(line), place=""))
    return encoding


def _is_japanese(text: str) -> bool:
    """Whether most non-ASCII characters are kana or common kanji (lead byte below 0xA0). Misread accents are not."""
    wide = [each.encode("cp932", "replace") for each in text if not each.isascii()]
    common = sum(len(code) == 2 and code[0] < 0xA0 for code in wide)
    return common > 0.6 * len(wide)


def _likely(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    guesses = [guess.encoding for guess in from_bytes(sample[:_SAMPLE])][:2]
    return ", ".join(dict.fromkeys([*guesses, "cp1252", "shift_jis"]))
