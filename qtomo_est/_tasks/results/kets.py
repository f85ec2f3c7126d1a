"""Named states as a paper writes them: |GHZ₃⟩ for "ghz:3". Only a name that matches in full is."""

import re
from collections.abc import Callable

_MOST_FACTORS = 8  # of a product state, that are written out
_GREEK = {"phi": r"\Phi", "psi": r"\Psi"}
_FACTOR = r"[+-]i|[01hvda+-]"
_WORDS = {r"\rangle": "⟩", r"\Phi": "Φ", r"\Psi": "Ψ", r"\mathrm": "", r"\otimes ": "⊗"}
_SCRIPTS = {
    "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
    "^": str.maketrans("0123456789+-()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾"),
}


def _ket(inside: str) -> str:
    return rf"$|{inside}\rangle$"


def _family(symbol: str, qubits: str, above: str = "") -> str:
    raised = f"^{{({int(above)})}}" if above else ""
    return _ket(rf"\mathrm{{{symbol}}}_{{{int(qubits)}}}{raised}")


def _product(listed: str) -> str:
    factors = [f if f.endswith("i") else f.upper() for f in re.findall(_FACTOR, listed)]
    braced = [re.sub("[+-]", r"{\g<0>}", factor) for factor in factors]  # no operator's spacing
    if len(factors) <= _MOST_FACTORS:
        separator = "," if any(len(factor) > 1 for factor in factors) else ""
        return _ket(separator.join(braced))
    if len(set(factors)) == 1:
        return rf"$|{braced[0]}\rangle^{{\otimes {len(factors)}}}$"
    return f"a product of {len(factors)} qubits"


# Each takes the groups of its pattern.
KETS: dict[str, Callable[..., str]] = {
    r"bell:?": lambda: _ket(r"\Phi^{+}"),
    r"bell:(phi|psi)([+-])": lambda letter, sign: _ket(f"{_GREEK[letter]}^{{{sign}}}"),
    r"ghz:([0-9]+)": lambda qubits: _family("GHZ", qubits),
    r"w:([0-9]+)": lambda qubits: _family("W", qubits),
    r"dicke:([0-9]+):([0-9]+)": lambda qubits, ones: _family("D", qubits, ones),
    r"cluster:([0-9]+)": lambda qubits: _family("Cluster", qubits),
    r"product:([01hvdai,+-]+)": _product,
}


def written(name: str, symbols: dict[str, Callable[..., str]] = KETS) -> str | None:
    """In LaTeX, if it is one of these names."""
    for pattern, write in symbols.items():
        if found := re.fullmatch(pattern, name.lower().replace(" ", "")):
            return write(*found.groups())
    return None


def as_text(formula: str) -> str:
    for command, symbol in _WORDS.items():
        formula = formula.replace(command, symbol)
    scripted = re.sub(r"([_^])\{(.*?)\}", lambda m: m[2].translate(_SCRIPTS[m[1]]), formula)
    return re.sub("[${}]", "", scripted)
