"""`\\forall`, before or after what it governs, as hypotheses for all positive values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import combinations, groupby, takewhile
from typing import NamedTuple

from lyapunov.language.history import counts_from_start, is_moving, mentions_time, shows_time
from lyapunov.language.latex.atoms import OPENERS, Atom, outside, written
from lyapunov.language.latex.factors import one_token, tokens_at
from lyapunov.language.latex.items import LINKS
from lyapunov.language.latex.layout import SEPARATORS
from lyapunov.language.latex.remarks import is_harmless, is_link, may_change_hypothesis
from lyapunov.language.latex.symbols import Names, is_letter, label
from lyapunov.language.names import key
from lyapunov.language.syntax import Apply, Audit, Defined, Number, State, Symbol
from lyapunov.language.tokens import RELATIONS, Token, find_outside
from lyapunov.language.trees import walk

_WORDS = ("for all", "for any", "for every", "for each", "for")
_OPEN = re.compile(r">0|in\(0,\+?inf\)|inR(_\{>0\}|_\{\+\+\})(\^\{\d\})?")
_CLOSED = re.compile(r">=0|in\[0,\+?inf\)|inR(_\{(\+|>=0)\}(\^\{\d\})?|\^\{\+\}|\^\{\d\}_\{\+\})")
_GAPS = SEPARATORS | {":"}
_STRICT = {"<", ">", "!="}
_RANGES = {"positive": ">", "nonnegative": ">="}
_CONDITIONAL = "an assertion holds for all values that its names can take; put this condition after `given`"


class Quantifier(NamedTuple):
    atom: Atom
    variables: dict[str, str]  # how each is compared with 0: ">", ">=", or "" if it is not
    end: int


class Quantifiers:
    """`translate` gives the tokens of a list of relations."""

    def __init__(self, names: Names, translate: Callable[[list[Atom]], list[Token]]) -> None:
        self.names, self.translate = names, translate

    def read(self, atoms: list[Atom], assumed: bool) -> list[Token] | None:
        """None for a formula with no quantifier. One governs what stands before it, or else what follows.

        An assertion is about all states, ages and times as it is: unless the formula is `assumed`, these are dropped.
        """
        found: list[tuple[int, Quantifier]] = []
        atoms = self._with_lone_words(atoms)
        for index, atom in outside(atoms):
            marked = atom.text == "\\forall" or atom.kind == "prose" and atom.text.lower().strip(" ,") in _WORDS
            if marked and (quantifier := self._quantifier(atoms, index, assumed)):
                if found and all(own.kind in _GAPS for own in atoms[found[-1][1].end : index]):
                    index, before = found.pop()
                    quantifier = quantifier._replace(variables=before.variables | quantifier.variables)
                found.append((index, quantifier))
            elif marked and assumed:
                self._require_pointwise(atoms, index)
            elif atom.kind == "prose" and not assumed:
                self._require_remark(atoms, index)
            if atom.kind == "prose" and self._may_matter(atoms, index, assumed):
                cause = f"`{atom.text}` may change what the formula says, and is not read; write it as a formula"
                self.names.scope.doubt(atom.start, cause)
        if not found:
            return None
        starts, ends = [0, *(own.end for _, own in found)], [*(index for index, _ in found), len(atoms)]
        bodies = [_trimmed(atoms[start:end]) for start, end in zip(starts, ends, strict=True)]
        strict = any(atom.kind in _STRICT for body in bodies for atom in body)
        written_ones = [own if assumed else self._undeclared(own, strict) for _, own in found]
        quantifiers = [None, *written_ones] if self._look_ahead(written_ones, bodies) else [*written_ones, None]
        tokens: list[Token] = []
        for body, quantifier in zip(bodies, quantifiers, strict=True):
            if quantifier and not body:
                raise self.names.error(quantifier.atom, "this quantifier governs no relation")
            groups = self._governed(body, quantifier, assumed) if quantifier else [self.translate(body)] * bool(body)
            for group in groups:
                tokens += tokens_at(body[0], ",", group)
        return tokens[1:]

    def _may_matter(self, atoms: list[Atom], index: int, assumed: bool) -> bool:
        if not assumed:
            return not is_harmless(atoms[index].text, self.names.scope)
        return may_change_hypothesis(atoms[index].text, self._reads_state(atoms[:index] or atoms))

    def _reads_state(self, atoms: list[Atom]) -> bool:
        scope, spelled = self.names.scope, (self._spelled(atoms, k) for k, own in enumerate(atoms) if is_letter(own))
        return any(
            name in scope.states or name in scope.definitions and is_moving(Defined(name), scope)
            for name in map(scope.find, spelled)
            if name
        ) or any(self._reads_state(part) for own in atoms if own.kind in ("frac", "root") for part in own.parts)

    def _spelled(self, atoms: list[Atom], index: int) -> str:
        letter = self.names.letter(atoms, index)[0]
        return "_".join(filter(None, [letter.text, *letter.accents, label(letter.below), *["star"] * letter.stars]))

    def _with_lone_words(self, atoms: list[Atom]) -> list[Atom]:
        """A word in `\\text` that stands apart, and is no name, is prose too."""
        runs = [list(run) for _, run in groupby(atoms, lambda atom: atom.kind in SEPARATORS)]
        for k, run in enumerate(runs if runs[1:] else ()):
            is_word = len(run) > 3 and all(atom.font == "text" and atom.word == run[0].word for atom in run)
            linked = runs[k + 2 :] and runs[k + 2][0].kind in RELATIONS
            if is_word and not linked and not self.names.scope.find_loosely(written(run)):
                runs[k] = [run[0].replaced("prose", written(run))]
        return [atom for run in runs for atom in run]

    def _require_pointwise(self, atoms: list[Atom], index: int) -> None:
        """A range that is read as a plain hypothesis speaks of one value, so not of the argument of a function."""
        start = next((k for k in range(index + 1, len(atoms)) if atoms[k].kind not in _GAPS), len(atoms))
        stop = next((k for k, own in outside(atoms, start) if own.kind in _GAPS), len(atoms))
        ranged = {own.text for own in atoms[start:stop] if is_letter(own)}
        for k in (k for k, own in enumerate(atoms) if is_letter(own)):
            letter, end = self.names.letter(atoms, k)
            name = self.names.scope.find("_".join(filter(None, [letter.text, label(letter.below)])))
            if self.names.kind(name or letter.text) in ("function", "kernel") and written(atoms[end : end + 1]) == "(":
                inside = takewhile(lambda own: own.kind != ")", atoms[end:])
                if not ranged.isdisjoint(own.text for own in inside):
                    cause = "a hypothesis on a function ranges over positive values of a new name: `\\forall x > 0`"
                    raise self.names.error(atoms[index], cause)

    def _require_remark(self, atoms: list[Atom], index: int) -> None:
        """Words before a relation, such as `there exists` or `implies that`, may change what an assertion says."""
        words, after = atoms[index].text, [own for own in atoms[index + 1 :] if own.kind not in ("space", "&")]
        first = all(own.kind in SEPARATORS for own in atoms[:index])
        if not after or after[0].kind in SEPARATORS | LINKS or is_link(words, first):
            return
        explains = words.lower().strip(" ,") in ("where", "with") and self._explains(after)
        if not explains and any(own.kind in RELATIONS for own in after):
            cause = f"`{words}` is not read in an assertion; use `given` for a condition, and a comma for a list"
            self.names.scope.doubt(atoms[index].start, cause)

    def _explains(self, atoms: list[Atom]) -> bool:
        """After `where`: whether this restates what a name is. `k = 1` and `N < K` would be conditions."""
        scope, sign = self.names.scope, next((k for k, own in enumerate(atoms) if own.kind in RELATIONS), 0)
        if not sign or not is_letter(atoms[0]):
            return False
        text = self._spelled(atoms, 0)
        name, right = scope.find(text), list(takewhile(lambda own: own.kind not in SEPARATORS, atoms[sign + 1 :]))
        formula = atoms[sign].kind == "=" and not re.fullmatch(r"-?[\d.]+", written(right))
        if name not in scope.definitions:
            return formula and not name and bool(key(text) == "R0" or scope.equilibrium_value(text))
        nodes = list(walk(Defined(name), Audit(definitions=scope.definitions)))
        if atoms[sign].kind == "=":
            return formula or not any(isinstance(own, Symbol | State) for own in nodes)
        return written([atoms[sign], *right]) in (">0", ">=0") and all(
            isinstance(own, Defined)
            or (isinstance(own, Number) and own.value > 0)
            or (isinstance(own, Symbol) and scope.symbols.get(own.name) == "positive")
            or (isinstance(own, State) and own.name not in scope.signed)
            or (isinstance(own, Apply) and own.function in ("+", "*", "/", "^"))
            for own in nodes
        )

    def _look_ahead(self, quantifiers: list[Quantifier], bodies: list[list[Atom]]) -> bool:
        """Whether they govern what follows them. With relations at both ends, it is those that hold the variables."""
        if not bodies[0] or not bodies[-1]:
            return bool(bodies[-1])
        before, after = (
            any(_is_name(token, _names(own)) for token in self._tokens(body, own))
            for body, own in ((bodies[0], quantifiers[0]), (bodies[-1], quantifiers[-1]))
        )
        if before and after:
            cause = "this quantifier may govern what stands before it or after it; put it first, or last"
            raise self.names.error(quantifiers[0].atom, cause)
        return not before

    def _undeclared(self, quantifier: Quantifier, strict: bool) -> Quantifier:
        """Without the declared names, whose own ranges it must state. Only a `strict` relation tells > from >=."""
        scope, others = self.names.scope, {}
        for name, stated in quantifier.variables.items():
            if (known := self.names.find(quantifier.atom, name)) is None:
                others[name] = stated
                continue
            positive = known in scope.states and known not in scope.signed
            own = ">" if positive else ">=" if known == scope.age else _RANGES.get(scope.symbols.get(known, ""))
            if stated and stated != own and (strict or not own):
                scope.doubt(quantifier.atom.start, _CONDITIONAL)
        return quantifier._replace(variables=others)

    def _quantifier(self, atoms: list[Atom], index: int, assumed: bool) -> Quantifier | None:
        """Names, each group with its range. Parameters are quantified already, so their signs are plain hypotheses."""
        atom, end = atoms[index], index + 1
        variables: dict[str, str] = {}
        scope = self.names.scope
        constants = scope.symbols.keys() - {scope.age}
        while group := self._group(atoms, end, first=not variables):
            if variables and assumed and index and constants.issuperset(map(scope.find, group[0])):
                break  # in `h(x) < K x for all x > 0, K > 0`, K is still the parameter
            if variables and any(self._is_quantity(name, atoms[:index]) for name in group[0]):
                break
            variables |= group[0]
            end = group[1]
        if variables and not assumed and self._ranges_further(atoms[:index], atoms[end:]):
            scope.doubt(atom.start, _CONDITIONAL)
        if variables and not (assumed and constants.issuperset(map(scope.find, variables))):
            return Quantifier(atom, variables, end)
        first = next((own for own in atoms[index + 1 :] if own.kind not in _GAPS | OPENERS), atom)
        if atom.text == "\\forall" and not variables and not scope.find_loosely(first.text):
            raise self.names.error(atom, "`\\forall` ranges over positive values, as in `\\forall x, y > 0`")
        if not assumed and any(own.kind in RELATIONS for own in atoms[index:]):
            scope.doubt(atom.start, _CONDITIONAL)
        return None

    def _is_quantity(self, text: str, before: list[Atom]) -> bool:
        """Whether `text > 0`, after the range of a quantifier, is a relation of its own, as `R_0 > 0` is."""
        scope = self.names.scope
        if (name := scope.find(text)) is None:
            return bool(key(text) == "R0" or scope.equilibrium_value(text))
        if name in scope.definitions and not is_moving(Defined(name), scope):
            return True
        used = (scope.find(self._spelled(before, k)) for k, own in enumerate(before) if is_letter(own))
        return bool(before) and (name in scope.definitions or name in scope.signed) and name not in used

    def _ranges_further(self, before: list[Atom], after: list[Atom]) -> bool:
        """Whether a quantifier that ends its relation goes on with another range, as in `\\forall K > 0, p > 1`."""
        rest = _trimmed(after)
        if not _trimmed(before) or not rest:
            return False
        item = written(list(takewhile(lambda own: own.kind not in _GAPS, rest)))
        return bool(re.fullmatch(r"([\d.]+<=?)?\w+(_\{\w+\})?([<>]=?|!=)-?[\w.]+", item))

    def _group(self, atoms: list[Atom], index: int, first: bool) -> tuple[dict[str, str], int] | None:
        """`x, y > 0`, `(x, y) \\in \\mathbb{R}_+^2`; as the first group, also `x, y` alone."""
        names: list[str] = []
        while index < len(atoms) and (
            atoms[index].kind in ("space", ",", "(", "&") or not first and atoms[index].text == "and"
        ):
            index += 1
        while index < len(atoms) and is_letter(atoms[index]):
            letter, index = self.names.letter(atoms, index)
            names.append("_".join([letter.text, *letter.accents, *filter(None, [label(letter.below)])]))
            if letter.above or letter.primes or letter.stars:
                return None
            if written(atoms[index : index + 1]) != "," or not atoms[index + 1 :] or not is_letter(atoms[index + 1]):
                break
            index += 1
        index += index < len(atoms) and atoms[index].kind == ")"
        stop = next((k for k, own in outside(atoms, index) if own.kind in _GAPS or own.text == "\\forall"), len(atoms))
        text = written(atoms[index:stop])
        sign = ">" if _OPEN.fullmatch(text) else ">=" if _CLOSED.fullmatch(text) else ""
        return (dict.fromkeys(names, sign), stop) if names and (sign or first and not text) else None

    def _tokens(self, body: list[Atom], quantifier: Quantifier) -> list[Token]:
        outer = self.names.bound
        self.names.bound = outer | set(map(key, _names(quantifier)))
        tokens = self.translate(body)
        self.names.bound = outer
        return tokens

    def _governed(self, body: list[Atom], quantifier: Quantifier, assumed: bool) -> Iterator[list[Token]]:
        """Each relation, for those of the variables that it holds."""
        atom, variables, tokens = quantifier.atom, quantifier.variables, self._tokens(body, quantifier)
        cuts = [-1, *find_outside(tokens, {","}), len(tokens)]
        for relation in (tokens[low + 1 : high] for low, high in zip(cuts, cuts[1:], strict=False)):
            used = [name for name in _names(quantifier) if any(_is_name(token, [name]) for token in relation)]
            if assumed and "t" in variables and self._is_about_t(relation):
                used.append("t")
            strict = find_outside(relation, _STRICT)
            if not assumed and variables.get("t") == ">" and strict and self._shows_t(relation):
                self.names.scope.doubt(atom.start, _CONDITIONAL)
            yield _forall(atom, used, relation)
            # A relation that is not strict extends to 0 by continuity; a strict one says more there.
            closed = [name for name in used if variables[name] == ">=" and strict]
            for zero in (own for size in range(len(closed)) for own in combinations(closed, size + 1)):
                self.names.scope.spend(len(relation), atom.start)
                yield self._at_zero(atom, used, zero, relation)

    def _is_about_t(self, relation: list[Token]) -> bool:
        """Whether `t` is a variable like any other here, as in `f(t) < 1`, and not the time of a state."""
        scope = self.names.scope
        kinds = {scope.kinds.get(scope.find(token.text) or "") for token in relation if token.kind == "name"}
        return any(_is_name(token, ["t"]) for token in relation) and kinds.isdisjoint(("state", "definition"))

    def _shows_t(self, relation: list[Token]) -> bool:
        """Whether `t` stands other than as the time of a state, so that t = 0 may be unlike other times."""
        scope, kept = self.names.scope, [token for token in relation if token.kind != "'"]
        names = [scope.find(token.text) or "" if token.kind == "name" else "" for token in kept]
        for k, name in enumerate(names):
            if name in scope.definitions and mentions_time(name, scope):
                if (
                    shows_time(Defined(name), scope)
                    or not is_moving(Defined(name), scope)
                    or counts_from_start(name, scope)
                ):
                    return True
            elif _is_name(kept[k], ["t"]):
                before = kept[k - 1].kind if k else ""
                timed = before == "(" and k > 1 and scope.kinds.get(names[k - 2]) in ("state", "definition")
                if not timed and (before != "," or self._is_about_t(relation)):
                    return True
        return False

    def _at_zero(self, atom: Atom, used: list[str], zero: tuple[str, ...], relation: list[Token]) -> list[Token]:
        if not any(
            token.kind == "builtin" and token.text in ("diff", "chained", "partial", "at") for token in relation
        ):
            moved = [
                own.replaced("number", "0") if _is_name(own, zero) else own.replaced(own.kind, own.text)
                for own in relation
            ]
            return _forall(atom, [name for name in used if name not in zero], moved)
        steps = [token for name in zero for token in tokens_at(atom, ",", one_token(atom, "name", name), "=", "0")]
        moved, signs = tokens_at(atom, "at", "("), find_outside(relation, RELATIONS)
        for k, token in enumerate(relation):
            copy = [token.replaced(token.kind, token.text)]
            moved += tokens_at(atom, steps, ")", copy, "at", "(") if k in signs else copy
        return _forall(atom, used, tokens_at(atom, moved, steps, ")"))


def _names(quantifier: Quantifier) -> list[str]:
    """Relations hold at all times, so `t` is dropped."""
    return [name for name in quantifier.variables if name != "t"]


def _is_name(token: Token, names: list[str] | tuple[str, ...]) -> bool:
    return token.kind == "name" and key(token.text) in map(key, names)


def _forall(atom: Atom, variables: list[str], relation: list[Token]) -> list[Token]:
    listed = [token for name in variables for token in tokens_at(atom, ",", one_token(atom, "name", name))]
    return (
        tokens_at(atom, "(", one_token(atom, "name", "forall"), listed[1:], ":", relation, ")") if listed else relation
    )


def _trimmed(atoms: list[Atom]) -> list[Atom]:
    kept = [index for index, atom in enumerate(atoms) if atom.kind not in _GAPS]
    return atoms[kept[0] : kept[-1] + 1] if kept else []
