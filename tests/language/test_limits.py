"""Past a limit the answer is an error that names it; below, input is read."""

import pytest
from language.reading import error_of

from lyapunov.language import limits, parse, parse_expression, to_latex, to_text

NAMES = "parameters x, y\n"


def chain(first, step, count):
    return f"let {first}\n" + "".join(f"let {step.format(n=n + 1, m=n)}\n" for n in range(count))


PAST = {
    "size": "#" * (limits.AUDIT_BYTES + 1),
    "tower": "let a = 9^9^9^9",
    "tower through a function": "let p(u) = u^u\nlet a = p(p(p(9)))",
    "exponent": "let a = x^(10^9)",
    "powers of powers": "let a = ((x^9999)^9999)^9999",
    "repeated squaring": chain("a0 = 7", "a{n} = a{m}*a{m}", 100),
    "digits": "let a = " + "9" * 100_000,
    "decimal exponent": "let a = 1e999999999",
    "tolerance": 'claim "c": x ~ 1e-99999',
    "brackets": "let a = " + "(" * 10_000 + "x" + ")" * 10_000,
    "carets": "let a = " + "x^" * 10_000 + "x",
    "primes": "S' = 1\nlet a = S" + "'" * 10_000,
    "braces": "let a = $" + "{" * 5000 + "x" + "}" * 5000 + "$",
    "fractions": "let a = $" + r"\frac{1}{" * 500 + "x" + "}" * 500 + "$",
    "logarithms": "let a = $" + r"\ln " * 5000 + "x$",
    "letters": "let a = $" + "x" * 5000 + "$",
    "name": "real " + "a" * 1000,
    "states": "".join(f"S{n}' = 1\n" for n in range(limits.STATES + 1)),
    "matrix": "let a = compound(compound(compound(diag(1, 1, 1, 1, 1, 1, 1, 1))))",
    "doubling definitions": chain("a0 = x", "a{n} = a{m} + a{m}", 100),
    "doubling functions": chain("f0(u) = u + 1", "f{n}(u) = f{m}(f{m}(u))", 60),
    "long chain": chain("a0 = x", "a{n} = a{m} + 1", 3000),
    "macros": "\\def\\m{\\m}\nlet a = $\\m$",
    "sums": r"let a = $\sum_{i=1}^{999}\sum_{j=1}^{999}\sum_{k=1}^{999} x$",
}


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(case):
    assert "limit" in error_of(NAMES + PAST[case])


def test_a_long_number_in_brackets_is_no_equation_number():
    assert parse(NAMES + r"$$ \dot S = 1 \quad (" + "1" * 900 + " + x) $$").states == ("S",)


def test_long_sums_and_products_are_flat():
    audit = parse(NAMES)
    for text in (" - ".join(["x*y"] * 5000), "*".join(["x/y"] * 5000)):
        tree = parse_expression(text, audit)
        assert (len(tree.arguments), to_text(tree)) == (5000, text)


@pytest.mark.parametrize("opening", ["exp(", "S(1 - ", "(1 + ", "g("])
def test_nesting_up_to_the_limit(opening):
    audit = parse("S' = 1\nlet g(u) = u")
    depth = limits.NESTING if "S" not in opening else 60
    tree = parse_expression(opening * depth + "S" + ")" * depth, audit)
    assert parse_expression(to_text(tree), audit) == tree
    assert to_latex(tree)


def test_a_long_chain_of_definitions_in_any_order():
    lines = chain("a0 = x", "a{n} = a{m} + 1", 400).splitlines()
    audit = parse(NAMES + "\n".join(reversed(lines)))
    assert to_text(parse_expression("a400", audit)) == "a400"
