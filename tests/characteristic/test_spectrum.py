import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx
from sympy import Heaviside, Integral, Rational, exp, oo, pi

from characteristic import (
    CharacteristicError,
    TooManyRoots,
    count_unstable,
    rightmost,
    roots,
    system_function,
    system_roots,
)

z = sp.Symbol("z")
s, a, u = sp.symbols("s a u", real=True)


def transform(kernel, low=0, high=oo):
    return Integral(kernel * exp(-z * s), (s, low, high))


def listed(found):
    return [(str(root), root.multiplicity) for root in found]


def assert_same(first, second):
    assert len(first) == len(second) > 0
    for x, y in zip(first, second, strict=True):
        assert x.enclosure.overlaps(y.enclosure)
        assert x.multiplicity == y.multiplicity


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_lambert_w(seed):
    rng = random.Random(seed)
    p, q = Rational(rng.randint(-300, 300), 100), Rational(rng.choice([-1, 1]) * rng.randint(1, 500), 100)
    tau = Rational(rng.randint(1, 400), rng.choice([20, 100, 1000]))
    line = Rational(rng.randint(-300, 50), 100) / max(tau, 1)
    found = roots(z + p + q * exp(-z * tau), z, line, digits=25)
    with mpmath.workdps(60):
        p, q, tau, line = (mpmath.mpf(x.p) / x.q for x in (p, q, tau, line))
        branches = int((abs(q) * mpmath.exp(-line * tau)) * tau / 6) + 3
        every = (mpmath.lambertw(-q * tau * mpmath.exp(p * tau), k) / tau - p for k in range(-branches, branches + 1))
        expected = [w for w in every if w.real > line]
        assert len(found) == len(expected)
        assert found.unstable == sum(w.real > 0 for w in expected)
        for w in expected:
            (root,) = (root for root in found if abs(complex(root) - complex(w)) < 1e-9)
            assert abs(root.value - w) < 1e-25
            assert abs(mpmath.mpc(root.re, root.im) - w) < mpmath.mpf(root.radius)
    assert [float(root.re) for root in found] == sorted((float(root.re) for root in found), reverse=True)


@pytest.mark.parametrize("seed", range(25))
def test_planted_roots_come_back_with_their_multiplicities(seed):
    rng = random.Random(seed)
    points = {Rational(rng.randint(-30, 30), 7) + sp.I * Rational(rng.randint(0, 9), 3) for _ in range(4)}
    planted = {point: rng.randint(1, 4) for point in points}
    planted |= {sp.conjugate(point): m for point, m in planted.items()}
    product = sp.expand(sp.prod((z - point) ** m for point, m in planted.items()))
    found = roots(product * (z + 9 + exp(-z) / 100), z, right_of=-2)
    expected = {point: m for point, m in planted.items() if sp.re(point) > -2}
    assert len(found) == len(expected)
    for point, m in expected.items():
        assert [root.multiplicity for root in found if abs(complex(root) - complex(point)) < 1e-12] == [m]


def test_any_number_of_digits():
    (root,) = roots(z - exp(-z), z, right_of=0, digits=500)
    with mpmath.workdps(520):
        assert abs(mpmath.mpf(root.re) - mpmath.lambertw(1)) < mpmath.mpf(10) ** -500


def test_multiple_roots_of_delay_equations():
    assert listed(roots(z + exp(-1 - z), z, -2, 5)) == [("-1.00000", 2)]
    assert [root.multiplicity for root in roots(sp.expand((z + 1 + 2 * exp(-z)) ** 3), z, -2)] == [3] * 6


@pytest.mark.parametrize("places", range(8, 19))
def test_printed_discs_hold_what_they_say_in_a_tight_cluster(places):
    true = [1, 1 + Rational(3, 10**places), 1 + Rational(3, 10**places)]
    found = roots(sp.expand(sp.prod(z - x for x in true)), z, digits=12)
    assert sum(root.multiplicity for root in found) == 3
    for root in found:
        centre = Rational(root.re) + sp.I * Rational(root.im)
        assert sum(bool(abs(x - centre) <= Rational(root.radius)) for x in true) == root.multiplicity


def test_roots_on_the_line_are_not_above_it():
    assert listed(roots((z + 1) * (z + 2), z, -2, 3)) == [("-1.000", 1)]
    assert not roots(z + exp(-z * pi / 2), z, 0)
    assert len(roots(z + 1 - Rational(1, 10**40), z, -1)) == 1
    assert not roots(z + 1 + Rational(1, 10**40), z, -1)


def test_a_root_that_cannot_be_told_from_the_line_is_kept_and_marked():
    found = roots(z**4 + 3 * z**2 + 1, z, 0)
    assert [root.borderline for root in found] == [True] * 4
    assert found.unstable == 0


def test_roots_on_the_axis_are_not_unstable():
    found = roots(z + exp(-z * pi / 2), z, -1)
    assert (len(found), found.unstable) == (2, 0)
    assert found.abscissa.is_zero()


def test_removable_singularities_add_no_root():
    assert_same(roots(z + transform(1, 0, 1), z), roots(z + (1 - exp(-z)) / z, z))
    assert all(abs(complex(root)) > 1 for root in roots(z + transform(1, 0, 1), z))
    assert listed(roots((z**2 - 1) / (z + 1), z, digits=2)) == [("1.00", 1)]
    assert listed(roots((z + 1) ** 3 / (z**2 - 1), z, digits=2)) == [("-1.00", 2)]


@pytest.mark.parametrize("uniform", [transform(1, 0, 1), (1 - exp(-z)) / z])
def test_a_root_at_a_removable_singularity_is_kept(uniform):
    assert listed(roots(z - 1 + uniform, z, -1)) == [("0", 1)]


def test_an_undecided_cancellation_is_an_error():
    c = sp.Symbol("c")
    with pytest.raises(CharacteristicError, match="whether they cancel"):
        roots((z**2 - 2) / (z - c), z, values={c: lambda prec: arb(2).sqrt()})


def test_long_delays():
    assert len(roots(z + 1 + 2 * exp(-1000 * z), z, 0)) == count_unstable(z + 1 + 2 * exp(-1000 * z), z) == 552
    assert not roots(z + 1000 + exp(-100 * z), z, 0)
    with ctx.workprec(128):
        exact = (-100 * acb(100000).exp()).lambertw() / 100 - 1000
    assert rightmost(z + 1000 + exp(-100 * z), z).abscissa.overlaps(exact.real)


def test_gamma_kernels():
    assert_same(roots(z + 3 * transform(s * exp(-s)), z, -0.9), roots(z * (z + 1) ** 2 + 3, z, -0.9))
    found = roots(z + transform(s ** Rational(3, 2) * exp(-s)), z, -0.9)
    assert len(found) == 2
    assert abs(complex(found[0]) + mpmath.gamma(2.5) * (1 + complex(found[0])) ** -2.5) < 1e-13


def disguised(x):
    """1, in a form that has no closed-form integral here."""
    return (2 * x + 2) / (x + 1) / 2


@pytest.mark.parametrize(
    ("lead", "kernel", "low", "high", "line"),
    [
        (z, 2 * s, 0, 2, -2),
        (1, -3 * exp(-s), 1, pi, -1.5),
        (z + 1, 4 * s * exp(-2 * s), 0, oo, -1),
        (z, sp.Min(s, 1) * (1 + sp.sin(s)), 0, 3, -1),
    ],
)
def test_quadrature_agrees_with_closed_forms(lead, kernel, low, high, line):
    closed = roots(lead + transform(kernel, low, high), z, line, 20)
    assert_same(closed, roots(lead + transform(kernel * disguised(s), low, high), z, line, 20))


@pytest.mark.parametrize("kernel", [exp(-(s**2)), sp.sqrt(s) * Heaviside(1 - s, 1), abs(sp.cos(s)) * Heaviside(2 - s)])
def test_other_kernels_against_mpmath(kernel):
    root = rightmost(z + 2 * transform(kernel), z)[0].value
    k = sp.lambdify(s, kernel, "mpmath")
    assert abs(root + 2 * mpmath.quad(lambda x: k(x) * mpmath.exp(-root * x), [0, 1, mpmath.pi / 2, 2, 9])) < 1e-12


@pytest.mark.parametrize(
    ("rate", "high"), [(lambda x: 1 + x, oo), (lambda x: 2 + Heaviside(x - 1), pi), (lambda x: sp.Min(x, 2), oo)]
)
def test_double_quadrature_agrees_with_closed_forms(rate, high):
    def function(factor):
        inner = Integral(factor * rate(s) * exp(-z * (a - s)), (s, 0, a))
        return z + Integral(rate(a) * exp(-2 * a) * inner, (a, 0, high))

    assert_same(roots(function(1), z, -1), roots(function(disguised(s)), z, -1))


def test_complex_coefficients():
    found = roots(z + sp.I + exp(-z), z, -3)
    exact = [w for k in range(-9, 9) if (w := mpmath.lambertw(-mpmath.exp(1j), k) - 1j).real > -3]
    assert np.allclose([complex(root) for root in found], sorted(map(complex, exact), key=lambda w: -w.real))


def test_a_leading_term_that_cancels_is_not_neutral():
    hidden = sp.sqrt(2) * (z + 1) * exp(-z) - sp.sqrt(2) * z * exp(-z) + (z + pi) ** 2 - z * (z + 2 * pi - 1)
    assert_same(roots(hidden, z, -3), roots(z + pi**2 + sp.sqrt(2) * exp(-z), z, -3))


@pytest.mark.parametrize(
    ("expr", "options", "message"),
    [
        (z + z * exp(-z) / 2 + 1, {}, "neutral"),
        (1 - exp(-z) / 2, {}, "neutral"),
        (z + exp(z), {}, "advanced"),
        (z + transform(exp(-s)), {"right_of": -1}, "half-plane of convergence"),
        (z + transform(1 / (1 + s**2)), {"right_of": -0.1}, "half-plane of convergence"),
        (z + transform(exp(s**2)), {}, "no exponential bound"),
        (z + 1 + 2 * exp(-20 * z), {}, "more than 10000 roots"),
        (z + 1 + 2 * exp(-z), {"limit": 93}, "more than 93 roots"),
        (z + exp(-(z**2)), {}, "not a polynomial"),
        (z + abs(z), {}, "not a polynomial"),
        (z + sp.sin(z), {}, "not a polynomial"),
        (z + 1 / (1 + exp(-z)), {}, "only a polynomial may divide"),
        (z + a, {}, "no value for a"),
        ((z + 1) ** 2 - z**2 - 2 * z - 1, {}, "identically zero"),
        (z ** (10**9) + 1, {}, "degree"),
        ("z + 1", {}, "expected a number"),
        (z, {"digits": 0}, "digits"),
        (z, {"right_of": -oo}, "finite real"),
        (z, {"right_of": float("nan")}, "finite real"),
    ],
)
def test_refusals(expr, options, message):
    with pytest.raises(CharacteristicError, match=message):
        roots(expr, z, **options)


def test_the_limit_itself_is_allowed():
    assert len(roots(z + 1 + 2 * exp(-z), z, limit=94)) == 94
    with pytest.raises(TooManyRoots):
        roots(z**5 - 2, z, limit=4)


def test_a_search_that_finds_nothing_is_an_error(monkeypatch):
    monkeypatch.setattr("characteristic.isolation.Search._try", lambda *arguments: False)
    with pytest.raises(CharacteristicError, match="not all of them"):
        roots(z - 3, z, digits=1)


def test_subdivision_finds_what_the_seeds_miss(monkeypatch):
    expected = roots(z + 1 + 2 * exp(-z), z, -4)
    monkeypatch.setattr("characteristic.isolation.Search._seeds", lambda self: iter(()))
    assert_same(expected, roots(z + 1 + 2 * exp(-z), z, -4))


@pytest.mark.parametrize(
    ("expr", "abscissa"),
    [(z + 10**6, -(10**6)), (z - 10**6, 10**6), ((z**2 - 1) / (z - 1), -1), (1 - transform(exp(-s)) / 2, -0.5)],
)
def test_rightmost(expr, abscissa):
    assert rightmost(expr, z).abscissa.contains(abscissa)


def test_rightmost_does_not_leave_the_half_plane_of_convergence():
    with pytest.raises(CharacteristicError, match="converge only right of -1"):
        rightmost(1 + transform(exp(-s)), z)
    with pytest.raises(CharacteristicError, match="no roots"):
        rightmost(1 / (z + 1), z)


def test_count_unstable():
    assert [count_unstable(z + exp(-z * tau), z) for tau in (1.57, 1.571, 8)] == [0, 2, 4]
    assert count_unstable(z + transform(1, 0, 1), z) == 0
    assert count_unstable((z - 2) / (z * (z - 1)), z) == 1
    assert count_unstable(z**2 - z / 10**40 + 1, z) == 2
    for on_axis in (z, z + exp(-z * pi / 2), z**4 + 3 * z**2 + 1, z - 1 + transform(1, 0, 1)):
        with pytest.raises(CharacteristicError, match="imaginary axis"):
            count_unstable(on_axis, z)


def test_systems():
    A, B, K = sp.Matrix([[0, 1], [-1, -0.5]]), sp.Matrix([[0, pi], [0, -1]]), sp.Matrix([[0, 0], [-s, 0]])
    by_hand = z * (z + Rational(1, 2) + exp(-2 * z)) + (1 + pi * exp(-2 * z)) * (1 + transform(s, 0, 1))
    assert_same(system_roots(A, [(B, 2)], [(K, (s, 0, 1))], right_of=-1), roots(by_hand, z, -1))
    assert system_function(-1, z, [(-2, 1)]) == z + 1 + 2 * exp(-z)


def test_a_system_without_delays_has_its_eigenvalues():
    A = np.random.default_rng(1).normal(size=(8, 8))
    found = system_roots(A, right_of=-100)
    assert np.allclose(np.sort_complex([complex(root) for root in found]), np.sort_complex(np.linalg.eigvals(A)))


@pytest.mark.parametrize("arguments", [([[1, 2]],), ([[1]], [([[1, 0], [0, 1]], 1)]), ([["1"]],), (1, [(1, -1)])])
def test_bad_systems(arguments):
    with pytest.raises(CharacteristicError):
        system_roots(*arguments)
