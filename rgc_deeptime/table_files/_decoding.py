"""From bytes in any common encoding to numbered lines without comments."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from .._errors import InputError
from ._opening import check_size, peek, size_of

# So much of a file that is read in blocks shows its encoding.
_SAMPLE_BYTES = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run any code",
    (b"\x89HDF",): "an HDF5 file",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file",
}
_REMEDY = "Save the numbers as text, or with numpy.save, numpy.savez or scipy.sparse.save_npz."
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\f"]
_PLAIN = {"\ufeff": "", "\u200b": "", "−": "-", "\x85": "\n", "\u2028": "\n", "\u2029": "\n"}
# A spreadsheet's #N/A or #DIV/0! stands for a value, and so may the % of "90 %".
_HASH = r"#(?!N/A|NV\b|NAME\?|[A-Z/0]+!)"
_COMMENT = re.compile(rf'^\s*"?(?:{_HASH}|[%@])|(?<=[\s0-9]){_HASH}|\s%(?= ?[A-Za-z])')


def read_text(stream: IO[bytes]) -> str:
    """Decode the stream, with every kind of line end turned into a line feed."""
    start = peek(stream)
    _refuse_foreign(start)
    check_size(size_of(stream), start)
    return _plain(_decode(stream.read()))


def text_blocks(
    stream: IO[bytes], size: int, position: int = 0, n_before: int = 0
) -> Iterator[tuple[int, int, str]]:
    """As :func:`read_text`, in whole lines of about ``size`` characters.

    Each block comes after its position and the number of lines before it, from which a later call
    can go on. No block ends between a comment and the row below it.
    """
    start = stream.read(_SAMPLE_BYTES)
    stream.seek(0)
    _refuse_foreign(start)
    encoding = _wide_encoding(start)
    try:
        codecs.getincrementaldecoder(encoding or "utf-8")().decode(start)
    except UnicodeDecodeError:
        encoding = encoding or "cp1252"
    with io.TextIOWrapper(stream, encoding or "utf-8", errors="backslashreplace") as file:
        if position:
            file.seek(position)
        while text := file.read(size) + file.readline():
            line = text[text.rfind("\n", 0, -1) + 1 :]
            while line and line.lstrip()[:1] in "#@":
                text += (line := file.readline())
            yield position, n_before, (text := _plain(text, n_before))
            position, n_before = file.tell(), n_before + text.count("\n")


def _refuse_foreign(start: bytes) -> None:
    for magic, kind in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f"is {kind}. {_REMEDY}")


def _plain(text: str, n_before: int = 0) -> str:
    text = text.rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        for fancy, plain in _PLAIN.items():
            text = text.replace(fancy, plain)
    if found := [at for at in map(text.find, _CONTROLS) if at >= 0]:
        line = n_before + text.count("\n", 0, min(found)) + 1
        raise InputError(
            f"line {line} has binary data: the file is damaged, or in an unknown format. {_REMEDY}"
        )
    return text


def content_lines(text: str, skip_rows: int = 0) -> tuple[list[str], list[int]]:
    """Return the lines that are neither empty nor comments, and their numbers from 1."""
    lines, numbers = [], []
    for number, line in enumerate(text.split("\n")[skip_rows:], skip_rows + 1):
        if ("#" in line or "%" in line or "@" in line) and (comment := _COMMENT.search(line)):
            line = line[: comment.start()]
        # A lone "" is how pandas writes a missing value, so it is not an empty row.
        if line.strip().strip(' \t\f\xa0,;|"') or line.strip() == '""':
            lines.append(line)
            numbers.append(number)
    if lines and lines[-1].strip() == "&":  # Grace ends a data set so.
        del lines[-1], numbers[-1]
    return lines, numbers


def _wide_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:400:2], data[1:400:2]
    if encoding is None and odd.count(0) > len(odd) / 2 > even.count(0):
        encoding = "utf-16-le"
    elif encoding is None and even.count(0) > len(even) / 2 > odd.count(0):
        encoding = "utf-16-be"
    return encoding


def _decode(data: bytes) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"is damaged {encoding} text, or not text. {_REMEDY}") from None
        # Digits and delimiters are the same in every code page: a wrong one only garbles names.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
