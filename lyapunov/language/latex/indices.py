"""Writing out an index: `\\beta_{ij} I_{j+1}` at j = 2 is `\\beta_{i2} I_3`."""

from __future__ import annotations

import re
from dataclasses import replace

from lyapunov.language.latex.atoms import Atom, written
from lyapunov.language.scope import Scope


def with_index(atoms: list[Atom], letter: str, value: int, scope: Scope, script: bool = False) -> list[Atom]:
    if atoms:
        scope.spend(8 + 4 * len(atoms), atoms[0].start)
    done: list[Atom] = []
    for index, atom in enumerate(atoms):
        if atom.kind == "letter" and atom.text == letter and atom.font not in ("upright", "text"):
            following = atoms[index + 1].kind if index + 1 < len(atoms) else ""
            if not script and (following == "_" or scope.find(letter)):
                raise scope.source.error(
                    atom.start, f"`{letter}` has two readings here, the index and a name; rename one"
                )
            number = atom.replaced("number", str(value))
            done += [number] if script else [atom.replaced("frac", None, [number], [atom.replaced("number", "1")])]
        elif atom.parts:
            parts = [with_index(part, letter, value, scope, script or atom.kind == "_") for part in atom.parts]
            done.append(replace(atom, parts=parts))
        else:
            done.append(atom)
    if script and (match := re.fullmatch(r"(\d{1,4})([-+]\d{1,4})", written(done))) and len(done) == 3:
        return [done[0].replaced("number", str(int(match[1]) + int(match[2])))]
    return done


def mentions_index(atoms: list[Atom], letter: str, script: bool = False) -> bool:
    """Whether the letter stands in a subscript."""
    return any(
        script
        and atom.text == letter
        and not atom.font
        or any(mentions_index(part, letter, script or atom.kind == "_") for part in atom.parts)
        for atom in atoms
    )
