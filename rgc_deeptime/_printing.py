"""Text that can be printed in any encoding, such as that of a redirected output on Windows."""

import sys
from typing import TextIO

_IN_ASCII = {
    "µ": "u",
    "μ": "u",
    "Δ": "Delta",
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "epsilon",
    "ζ": "zeta",
    "θ": "theta",
    "φ": "phi",
    "ψ": "psi",
    "χ": "chi",
    "×": "x",
    "→": "->",
    "±": "+/-",
    "−": "-",
    "°": " deg",
    "λ": "lambda",
    "π": "pi",
    "σ": "sigma",
    "τ": "tau",
    "Å": "A",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "–": "-",
}


def printable(text: str, stream: TextIO | None = None) -> str:
    """The text, with what the stream cannot encode spelled out. By default that is stdout."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    for symbol, spelled in _IN_ASCII.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)
