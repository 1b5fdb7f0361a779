"""Numeric values of trees, so that tests compare meanings rather than shapes."""

import math
import random

import pytest

from lyapunov.errors import AuditError
from lyapunov.language import parse
from lyapunov.language.syntax import Apply, At, Bound, Constant, Defined, Integral, Kernel, Number, State, Symbol

FUNCTIONS = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "/": lambda x, y: x / y,
    "^": lambda x, y: x**y,
    "neg": lambda x: -x,
    "step": lambda x: float(x >= 0),
    "ln": math.log,
    "abs": abs,
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in ("exp", "sqrt", "sin", "cos")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
}


def arbitrary(name):
    return random.Random(name.replace("_", "")).uniform(0.5, 1.5)


def value(node, audit, given=None, bound=None):
    """Names that are not given get arbitrary values, and states arbitrary histories; an integral is a 3-point sum."""
    given, bound = {} if given is None else given, bound or {}

    def of(part, **more):
        return value(part, audit, given, {**bound, **more})

    match node:
        case Number(number):
            return float(number)
        case Constant(name):
            return {"pi": math.pi, "inf": 7.0, "t": 0.3, "1j": 1j}[name]
        case Bound(name):
            return bound[name]
        case Symbol(name):
            return given[name] if name in given else arbitrary(name)
        case State(name, time, age):
            now = given[name] if name in given else arbitrary(name)
            return now * (1 + math.sin(of(time) - 0.3) / 4 if time else 1) * (2 + math.cos(of(age)) if age else 1)
        case Kernel(name, argument):
            return 2 + math.sin(arbitrary(name) * of(argument))
        case Defined(name, arguments):
            definition = audit.definitions[name]
            return value(
                definition.body, audit, given, dict(zip(definition.arguments, map(of, arguments), strict=True))
            )
        case Integral(body, variable, low, high):
            low, width = of(low), of(high) - of(low)
            return width * sum(of(body, **{variable: low + width * share}) for share in (0.1, 0.4, 0.8))
        case At(body, steps):
            return of(body) ** 2 + sum(arbitrary(x) if isinstance(x, str) else of(x[0]) * 3 + of(x[1]) for x in steps)
        case Apply(function, arguments) if function in FUNCTIONS:
            return FUNCTIONS[function](*map(of, arguments))
        case Apply(function, arguments):
            return arbitrary(function) + sum((index + 2) * of(part) ** 2 for index, part in enumerate(arguments))
    raise NotImplementedError(node)


def model_values(audit):
    sides = [(eq.state, side) for eq in audit.equations for side in (eq.rate, eq.boundary) if side]
    return [name.replace("_", "") for name, _ in sides], [value(side, audit) for _, side in sides]


def assert_same_model(text, plain):
    (states, values), (expected_states, expected) = model_values(parse(text)), model_values(parse(plain))
    assert states == expected_states
    assert values == pytest.approx(expected, rel=1e-12)


def error_of(text):
    with pytest.raises(AuditError) as caught:
        parse(text, "a.audit")
    return str(caught.value)


def objection_to(text):
    """The error in the text, or else the doubt that leaves its last claim open."""
    try:
        return "".join(claim.doubt for claim in parse(text, "a.audit").claims[-1:])
    except AuditError as error:
        return str(error)
