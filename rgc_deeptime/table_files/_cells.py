"""How a line splits into cells, and what one cell means."""

import csv
import math
import re
import unicodedata

from .._errors import InputError

# More names than this would swamp a message.
_MOST_SHOWN = 12
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
# Fortran drops the letter from an exponent of three digits: 1.0-100.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]*)?")
    for mark, other in (",.", ".,")
}
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|<?na>?|n/a|none|null|missing|#\S+[!?AV]|\*+", re.I)
_WHOLE_WITH_COMMA = re.compile(r"-?[0-9]+,0+")
_EXPONENT_WITH_COMMA = re.compile(r"-?[0-9],[0-9]{2,}[eEdD][+-][0-9]+")
_QUOTED = re.compile(r'"[^"]*"')
# A unit: anything in brackets, a ratio or a usual name, or a sign that there is none.
_UNIT = re.compile(
    r"[(\[（].*[)\]）]|\w+/\w+|[fpnuµμm]?s|(nm|Å|A|ang(strom)?s?)(\^?[23²³])?|deg(ree)?s?|°|"
    r"rad(ian)?s?|K|bar|a\.u\.|frames?|steps?|[-–—%1]?"
)
# Such as "ns", "nsec" or "nanoseconds".
_TIME_UNIT = re.compile(r"([fpnum]|femto|pico|nano|micro|milli)?s(?:ec(?:ond)?s?)?")


def option(name: str, value: object) -> str:
    """Spell an option for both the library and the command line."""
    shown = f"'{value}'" if value in (".", ",") else value
    return f"{name}={value!r} (--{name.replace('_', '-')} {shown})"


def quoted(cell: str) -> str:
    """Show a cell in a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...") if cell else "an empty cell"


def in_brief(names: list[str]) -> str:
    """Show the first few names in a message."""
    if len(names) <= _MOST_SHOWN:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_SHOWN])} and {len(names) - _MOST_SHOWN} more"


def to_number(cell: str, decimal: str) -> float:
    """Return the cell's value, or NaN. The mark that is not ``decimal`` may group thousands."""
    grouping = "," if decimal == "." else "."
    if not cell.isascii():  # Some locales group thousands with a space that does not break.
        cell = re.sub(r"(?<=[0-9])[\xa0\u202f](?=[0-9]{3})", "", cell)
    if grouping in cell:
        if not _GROUPED[grouping].fullmatch(cell):
            return math.nan
        cell = cell.replace(grouping, "")
    cell = cell.replace(",", ".")
    if _NUMBER.fullmatch(cell):
        return float(cell.replace("D", "e").replace("d", "e"))
    bare = _BARE_EXPONENT.fullmatch(cell)
    return float("e".join(bare.groups())) if bare else math.nan


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not (math.isnan(to_number(cell, ".")) and math.isnan(to_number(cell, ",")))


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the ways in which programs write that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether the cell is text, as opposed to a number, a damaged number or a missing value."""
    if is_missing(cell) or re.match(r"\W{0,2}\d", cell):
        return False
    return len(cell) > 2 or any(map(str.isalpha, cell))


def are_units(cells: list[str]) -> bool:
    """Whether a row holds nothing but units. Single letters alone could as well be names."""
    telling = any(len(cell) > 1 or cell == "-" for cell in cells)
    return telling and all(map(_UNIT.fullmatch, cells))


def time_unit(cell: str) -> str | None:
    """The symbol of the unit of time that the cell names, if it names one."""
    # NFKC turns the micro sign into the Greek letter, and full-width brackets into plain ones.
    text = unicodedata.normalize("NFKC", cell).strip("()[] ").lower().replace("μ", "u")
    if not (unit := _TIME_UNIT.fullmatch(text)):
        return None
    return "us" if unit[1] == "micro" else f"{(unit[1] or '')[:1]}s"


def may_be_thousands(cell: str) -> bool:
    """Whether the cell is like 1,234 or 1.234, which depends on the writer's locale."""
    return bool(_THOUSANDS.fullmatch(cell))


def ask_decimal(line: int, cell: str) -> InputError:
    """The error for a decimal mark that the file does not settle."""
    return InputError(
        f"line {line}: the value of {quoted(cell)} depends on the decimal mark, which the file "
        f"leaves in doubt. Pass {option('decimal', '.')} or {option('decimal', ',')}."
    )


def split(line: str, delimiter: str | None) -> list[str]:
    """Split at the delimiter, or at white space if it is None. Quotes protect a cell."""
    if '"' not in line and "'" not in line:
        cells = line.split(delimiter)
        return cells if delimiter is None else [cell.strip() for cell in cells]
    if delimiter is None:
        cells = re.findall(r'"[^"]*"(?!\S)|\S+', line)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def find_delimiter(lines: list[str], decimal: str | None) -> str | None:
    """Choose the delimiter from lines of data. None stands for white space."""
    bare = [_QUOTED.sub("0", line[:5000] if len(lines) > 1 else line).strip() for line in lines]
    for delimiter in ";|":
        if any(delimiter in line for line in bare):
            return delimiter
    tabs = all("\t" in line for line in bare)
    if any("," in line for line in bare):
        quotes = any('"' in line for line in lines)
        if not _commas_are_in_numbers(bare, decimal, tabs, quotes):
            return ","
    cells = (cell.split() for line in bare for cell in line.split("\t"))
    if tabs and not any(len(parts) > 1 and all(map(is_number, parts)) for parts in cells):
        return "\t"
    return None


def _commas_are_in_numbers(lines: list[str], decimal: str | None, tabs: bool, quotes: bool) -> bool:
    rows = [line.split() for line in lines]
    if all(len(row) == 1 for row in rows):
        if decimal is not None or quotes:
            return decimal == "," and not quotes
        if all(_EXPONENT_WITH_COMMA.fullmatch(line) for line in lines):
            return True
        if not all(_WHOLE_WITH_COMMA.fullmatch(line) for line in lines):
            return False
        # In "3,0" the 3 could be a time, but times rise.
        wholes = [float(line.partition(",")[0]) for line in lines]
        return wholes != sorted(set(wholes))
    # The last cell of a long line may have been cut in the sample.
    cells = [cell for row in rows for cell in (row[:-1] if len(row) > 50 else row)]
    if not all(is_number(cell) and cell == cell.strip(",") for cell in cells if "," in cell):
        return False
    return decimal != "." or tabs or all(map(is_number, cells))
