"""The papers' examples, against roots computed independently by collocation and mpmath."""

from decimal import Decimal

import mpmath
import pytest
import sympy as sp
from flint import arb
from sympy import Heaviside, Integral, Rational, exp, oo

from characteristic import rightmost, roots

z = sp.Symbol("z")
s, a, u = sp.symbols("s a u", real=True)
mu, p, m = Rational(1, 10), Rational(3, 10), Rational(45, 100)


def check(expr, line, expected, values=None):
    """Each expected entry is a real root, or the two parts of a conjugate pair."""
    found = roots(expr, z, Rational(line), digits=22, values=values)
    upper = [root for root in found if Decimal(root.im) >= 0]
    assert len(found) == sum(len(entry.split()) for entry in expected)
    for root, entry in zip(upper, expected, strict=True):
        x, y, *_ = map(Decimal, [*entry.split(), "0"])
        assert abs(Decimal(root.re) - x) + abs(Decimal(root.im) - y) < Decimal("1e-18") * (abs(x) + y)
    assert rightmost(expr, z, values).abscissa.overlaps(found.abscissa)


def heroin(beta, F, G, endemic):
    """S' = 1 - beta S (F*U) - mu S, U' = beta S (F*U) + p (G*U) - m U, where F and G are given as transforms."""
    S = (m - p * G(0)) / (beta * F(0)) if endemic else 1 / mu
    force = 1 / S - mu
    return (z + mu + force) * (z + m - beta * S * F(z) - p * G(z)) + force * beta * S * F(z)


def transform(kernel, length):
    return lambda w: Integral(kernel * exp(-w * s), (s, 0, length))


@pytest.mark.parametrize(
    ("uniform", "beta", "endemic", "line", "expected"),
    [
        (
            True,
            "0.02",
            False,
            "-1.75",
            ["-0.045448049621258270583", "-0.10000000000000000000", "-1.5028333818353919219 1.6966063436680662631"],
        ),
        (
            True,
            "0.08",
            False,
            "-1.75",
            ["0.27772857115191332712", "-0.10000000000000000000", "-1.6411950072572407174 1.6594372834300771421"],
        ),
        (
            True,
            "0.08",
            True,
            "-2.0",
            [
                "-0.14036119713551205875 0.10087764021074595096",
                "-1.5247210791418226805 1.6841154387846460688",
                "-1.9445721228863658281 3.9574681226570509284",
            ],
        ),
        (
            False,
            "0.02",
            False,
            "-1.75",
            ["-0.053702008311960276318", "-0.10000000000000000000", "-1.7088340340822578678 1.9174901572644279246"],
        ),
        (
            False,
            "0.08",
            False,
            "-2.0",
            ["0.22948806886560729920", "-0.10000000000000000000", "-1.9038305243158467539 1.9176499100350733292"],
        ),
        (
            False,
            "0.08",
            True,
            "-2.5",
            [
                "-0.12672064717936049493 0.096401088154938677585",
                "-1.7501436474586127822 1.9116037356113371147",
                "-2.2786076817234575265 4.2846538462690740516",
            ],
        ),
    ],
)
def test_fang_two_delays(uniform, beta, endemic, line, expected):
    f, g = (1, Rational(1, 3)) if uniform else (2 * s, 2 * s * (3 - s) / 9)
    check(heroin(Rational(beta), transform(f * exp(-m * s), 1), transform(g * exp(-s / 5), 3), endemic), line, expected)


@pytest.mark.parametrize(
    ("uniform", "beta", "endemic", "line", "expected"),
    [
        (
            True,
            "0.01",
            False,
            "-1.5",
            ["-0.093283053382785184688", "-0.10000000000000000000", "-1.4544657306306597821 1.6971611579906502546"],
        ),
        (
            True,
            "0.05",
            False,
            "-1.5",
            ["0.22046415658838933499", "-0.10000000000000000000", "-1.4791740853473277364 1.6281677650418057134"],
        ),
        (
            True,
            "0.05",
            True,
            "-2.0",
            [
                "-0.11402453143026110311 0.090411343736018806960",
                "-1.4593408111585309645 1.6727378552698810219",
                "-1.9371187390563003602 3.9130598315030670186",
            ],
        ),
        (
            False,
            "0.01",
            False,
            "-1.25",
            ["-0.10000000000000000000", "-0.10253692945820059804", "-1.2033899947699793219 1.7111780896240957612"],
        ),
        (
            False,
            "0.05",
            False,
            "-1.25",
            ["0.19247602665680599886", "-0.10000000000000000000", "-1.2227417607614376627 1.6333069246264852736"],
        ),
        (
            False,
            "0.05",
            True,
            "-1.75",
            [
                "-0.10433706212168949706 0.086258192640811469454",
                "-1.2065961512631362405 1.6799991934265644219",
                "-1.7006664525439147703 3.9196875526419270143",
            ],
        ),
    ],
)
def test_liu_zhang(uniform, beta, endemic, line, expected):
    f = Rational(1, 3) if uniform else 2 * s / 9
    check(heroin(Rational(beta), lambda w: 1, transform(f * exp(-s / 5), 3), endemic), line, expected)


@pytest.mark.parametrize(
    ("printed_f", "printed_H", "line", "expected"),
    [
        (
            False,
            False,
            "-0.537482",
            [
                "-0.38581448710583919101",
                "-0.45315803027931323925 0.31579424883187790618",
                "-0.51676717763213677895 0.61543112596362301847",
            ],
        ),
        (
            True,
            False,
            "-0.539565",
            [
                "-0.36216004306635786815",
                "-0.45656434396070048453 0.30684960496121344841",
                "-0.51958822845427076352 0.61413866837441689680",
            ],
        ),
        (
            True,
            True,
            "-0.725607",
            ["-0.60065254052549319306", "-0.70060729914660535092", "-0.71574666055039360540 0.34857548798464134599"],
        ),
    ],
)
def test_djillali(printed_f, printed_H, line, expected):
    beta, alpha, delta = Rational(15, 1000), Rational(1, 2), Rational(1, 10)
    K = transform(exp(-3 * s / 10) / 20, 20)
    c = Rational(6, 10) - delta * K(0)
    b = c * (mu + alpha) - 2 * beta
    H = (sp.sqrt(b**2 + 8 * alpha * beta * c) - b) / (2 * c * (1 if printed_H else beta))
    S = 2 / (beta * H + mu + alpha)
    loss = alpha * S / H + delta * K(0) if printed_H else Rational(6, 10) - beta * S
    f = (z + 2 / S) * (z + loss - delta * K(z)) + beta * S * (beta * H + (0 if printed_f else alpha))
    check(f, line, expected)


def window(x):
    return Heaviside(x - 2, 1) * Heaviside(12 - x, 1)


def constant(x):
    return 1


@pytest.mark.parametrize(
    ("beta", "shape", "endemic", "line", "expected"),
    [
        ("0.01", constant, False, "-5", ["-0.043030615433009314108", "-0.33696938456699068589"]),
        ("0.05", constant, False, "-5", ["0.67216880033165371601", "-0.25216880033165371601"]),
        (
            "0.05",
            constant,
            True,
            "-0.38",
            ["-0.15253222653324590717", "-0.27229479223104143736 0.19230081695496090640"],
        ),
        ("0.01", window, False, "-5", ["-0.096584769510613608836", "-0.37990792225623043876"]),
        ("0.05", window, False, "-5", ["0.21271257855196901779", "-0.27517603738618925577"]),
        (
            "0.05",
            window,
            True,
            "-0.808678",
            [
                "-0.11282197702223140246",
                "-0.33571337370076435483 0.22470498984829915953",
                "-0.73867906701488290980 0.92343061628517094074",
            ],
        ),
    ],
)
def test_fang_age(beta, shape, endemic, line, expected):
    beta, m1, m2, kp = Rational(beta), Rational(35, 100), Rational(23, 100), Rational(2, 100)
    U = sp.Symbol("U", positive=True) if endemic else 0
    infection = beta * shape(a) * 2 * exp(-Integral(mu + U * beta * shape(u), (u, 0, a)))
    G = Integral(infection * Integral(beta * shape(s) * exp(-z * (a - s)), (s, 0, a)), (a, 0, oo))
    f = z + m1 - Integral(infection, (a, 0, oo)) - kp / (z + m2) + U * G
    with mpmath.workdps(70):
        low, width = (0, mpmath.inf) if shape is constant else (2, 10)

        def balance(x):
            nu = (2 + x) / 20
            return mpmath.exp(-mpmath.mpf(low) / 10) * (1 - mpmath.exp(-nu * width)) / nu / 10 - mpmath.mpf(121) / 460

        level = str(mpmath.findroot(balance, 4))
    check(f, line, expected, {U: lambda prec: arb(level, 1e-60)} if endemic else None)
