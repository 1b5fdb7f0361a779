"""The atoms that are not functions of numbers: symbols, constants, and values of states and kernels."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import KERNEL, STATE, ZERO, Rat, make_atom, of_atom


def symbol(name: str, range_: Range = Range.POSITIVE) -> Atom:
    """`name` is how the audit language spells the symbol. Variables, and only they, start with `_`."""
    return make_atom("symbol", name, (), range_)


PI = of_atom(make_atom("constant", "pi", (), Range.POSITIVE))
IMAGINARY = make_atom("constant", "1j", (), Range.COMPLEX)
INFINITY = of_atom(symbol("inf", Range.COMPLEX))  # a limit of integration only: no arithmetic is done with it
TIME = symbol("t", Range.REAL)

_fresh = count()


def declared(name: str, range_: Range) -> Atom:
    """A symbol of an audit. It differs from the time, infinity and every variable, whatever it is called."""
    if name not in ("t", "inf") and not name.startswith("_"):
        return symbol(name, range_)
    atom = symbol(f"'{name}", range_)
    atom.name = name
    return atom


def fresh(range_: Range = Range.REAL) -> Atom:
    """A variable that occurs in no formula yet."""
    return symbol(f"_x{next(_fresh)}", range_)


def tag(name: str) -> str:
    """The member of `free` that marks dependence on the state or kernel of this name."""
    return f"\0:{name}"


def state(name: str, lag: Rat = ZERO, range_: Range = Range.POSITIVE) -> Rat:
    """X(t - lag)."""
    return of_atom(make_atom("state", name, (lag,), range_, (STATE, tag(name))))


def profile(name: str, age: Rat, range_: Range = Range.POSITIVE) -> Rat:
    """X(t, age)."""
    return of_atom(make_atom("profile", name, (age,), range_, (STATE, tag(name))))


def slope(of: Atom, argument: Rat) -> Rat:
    """The derivative of a state's history by its lag, or of a profile by its age, at the argument."""
    aged = of.kind in ("profile", "profile'")
    return of_atom(make_atom("profile'" if aged else "state'", of.name, (argument,), Range.REAL, (STATE, tag(of.name))))


@dataclass(frozen=True)
class KernelUse:
    """Where the model uses a kernel. It is nonnegative on these ranges, and not zero almost everywhere on them."""

    name: str
    ranges: tuple[tuple[Rat, Rat], ...] = ()

    def __call__(self, argument: Rat) -> Rat:
        """The kernel's value. Its sign holds only for arguments in `ranges`: the caller must guard that."""
        range_ = Range.NONNEGATIVE if self.ranges else Range.REAL
        name = f"{self.name}{list(self.ranges)}"
        return of_atom(make_atom("kernel", name, (argument,), range_, (KERNEL, tag(self.name)), self))


def moves(value: Rat | Atom) -> bool:
    """Whether the value depends on a state."""
    return STATE in value.free


def is_infinite(value: Rat) -> bool:
    return INFINITY.atoms[0] in value.atoms
