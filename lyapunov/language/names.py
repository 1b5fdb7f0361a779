"""Spellings of names: `beta1`, `beta_1` and `β₁` are one name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon"
_SMALL = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", f"{_LETTERS} phi chi psi omega".split(), strict=True))
GREEK = {**_SMALL, **{letter: _SMALL[letter.lower()].capitalize() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}}
VARIANTS = ("varepsilon", "vartheta", "varphi", "varrho", "varsigma", "varkappa", "varpi")
GREEK_NAMES = frozenset({*GREEK.values(), *VARIANTS})

_TRANSLITERATION = str.maketrans({**GREEK, "ς": "varsigma", **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))})
_ACCENTS = {"\u0302": "_hat", "\u0303": "_tilde", "\u0304": "_bar", "\u0305": "_bar"}
_SUBSCRIPT_LETTERS = re.compile("_?([ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥᵦᵧᵨᵩᵪ]+)")
_BEFORE_DIGIT = re.compile(r"(?<=[^\W\d_])_(?=\d)")
_VARIANT = re.compile(f"^var(?={'|'.join(name[3:] for name in VARIANTS)})")


def spelling(name: str) -> str:
    """The name with Greek letters, subscripts and accents written out: `β₁` is `beta1`."""
    if name.isascii():
        return name
    name = unicodedata.normalize("NFKD", _SUBSCRIPT_LETTERS.sub(r"_\1", name).replace("ϖ", "varpi"))
    suffix = "".join(_ACCENTS.get(letter, "") for letter in name)
    name = "".join(letter for letter in name if letter not in _ACCENTS)
    return unicodedata.normalize("NFC", name).translate(_TRANSLITERATION) + suffix


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Equal for the spellings of one name."""
    return _BEFORE_DIGIT.sub("", spelling(name))


def loose_key(name: str) -> str:
    """Also equal for `S_h` and `Sh`, and for `varphi` and `phi`, which LaTeX may mean by one another."""
    return _VARIANT.sub("", spelling(name)).replace("_", "")


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message that offers the nearest known name, or nothing."""
    from difflib import get_close_matches

    known = list(known)
    close = [other for other in known if loose_key(other).lower() == loose_key(name).lower()]
    close = close or get_close_matches(spelling(name), known, n=1, cutoff=cutoff)
    return f"; did you mean `{close[0]}`?" if close else ""
