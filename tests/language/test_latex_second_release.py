"""Limits, connectives, quantifiers and unknown functions in LaTeX. Each line is LaTeX, and what it is read as."""

import re

import pytest
from language.reading import objection_to

from lyapunov.language import parse, parse_claim, to_latex, to_text

MODEL = r"""parameters Lambda, mu, K, tau
functions $f(S, I), h(x)$, $g(x, y)$
$$\dot S = \Lambda - f(S, I) - \mu S, \qquad \dot I = f\big(S(t - \tau), I(t - \tau)\big) - h(I) - g(S, I)$$
infected I
let N = S + I
let top = Lambda/mu
example linear: $f(x, y) = xy$, $h(u) = \mu u,\ g(x, y) = \frac{xy}{1 + y}$
"""
AUDIT = parse(MODEL)


def pairs(table):
    return [tuple(map(str.strip, line.split("@@"))) for line in table.strip().splitlines()]


def asserted(text):
    return parse_claim(f'claim "c": {text}', AUDIT).assertions


def test_a_pasted_system_may_hold_unknown_functions():
    assert AUDIT.functions == {"f": ("S", "I"), "h": ("x",), "g": ("x", "y")}
    assert to_text(AUDIT.equations[1].rate) == "f(S(t - tau), I(t - tau)) - h(I) - g(S, I)"
    assert [to_text(own.body) for own in AUDIT.examples["linear"].functions.values()] == ["x*y", "mu*u", "x*y/(1 + y)"]


@pytest.mark.parametrize(
    ("latex", "plain"),
    pairs(r"""
$\limsup_{t\to\infty} (S(t) + I(t)) \le \frac{\Lambda}{\mu}$ @@ limsup(S + I) <= Lambda/mu
$\limsup\limits_{t \rightarrow +\infty} S + I \leq K$ @@ limsup(S + I) <= K
$\lim\sup_{t\to\infty} S \le K, \quad \lim_{t\to\infty}\inf I(t) > 0$ @@ limsup(S) <= K, liminf(I) > 0
$\overline{\lim}_{t\to\infty} S < K$, $\underline{\lim}_{t\to\infty} S > 0$ @@ limsup(S) < K, liminf(S) > 0
$\underset{t\to\infty}{\varlimsup} S \le K$ @@ limsup(S) <= K
$\mathop{\lim}\limits_{t \to \infty} I(t) = 0$ @@ limit(I) = 0
$\operatorname*{lim\,sup}_{t\to\infty} S \le K$ @@ limsup(S) <= K
$\mu \le \liminf_{t\to\infty} S \le \limsup_{t\to\infty} S \le K$ @@ mu <= liminf(S) <= limsup(S) <= K
$\lim_{t\to\infty} N(t) = +\infty$ @@ limit(N) = inf
$\lim_{t\to\infty} (S(t), I(t)) = (S^*, I^*)$ @@ limit(S) = S_star, limit(I) = I_star
$S(t) \to K,\ I(t) \to 0 \text{ as } t \to \infty$ @@ limit(S) = K, limit(I) = 0
$I \longrightarrow 0 \quad (t \to +\infty)$ @@ limit(I) = 0
$\lim_{K\to\infty} \frac{K}{1 + K} - 1 = 0$ @@ at(K/(1 + K), K = inf) - 1 = 0
$\lim_{t\to\infty} I = 0 \iff \mathcal{R}_0 \le 1$ @@ limit(I) = 0 iff R0 <= 1
$\mathrm{stable}(EE) \quad \Leftrightarrow \quad 1 < R_0 < 2$ @@ stable(EE) iff 1 < R0 < 2
$S^* < K \text{ if and only if } \frac{K}{2} > 1$ @@ S_star < K iff K/2 > 1
$S^* < K$ iff $R_0 > 1$ @@ S_star < K iff R0 > 1
stable(EE) $\iff R_0 > 1$ @@ stable(EE) iff R0 > 1
stable(EE) ⇔ R0 > 1 @@ stable(EE) iff R0 > 1
$\exists\, (R_0 < 1, \mathrm{count}(EE) = 2)$ @@ exists(R0 < 1, count(EE) = 2)
$\exists \Lambda, \mu, K, \tau \colon \quad R_0 < 1$ @@ exists(R0 < 1)
exists($R_0 < 1$, stable(EE)) @@ exists(R0 < 1, stable(EE))
$\operatorname{well\_posed}, \operatorname{hopf}(EE, \tau)$ @@ well_posed, hopf(EE, tau)
$S + I \le K \quad \forall t \ge 0$ @@ S + I <= K
$f(S, I) \le K S \text{ for all } S, I > 0$ @@ f(S, I) <= K*S
$f(S, I) \le K S \quad \forall S, I \ge 0, K > 0$ @@ f(S, I) <= K*S
$R_0 > 1 \quad \forall K > 0$ @@ R0 > 1
$\dot N(t) + \partial_t S < I(t - \tau) \quad \forall t > 0$ @@ N' + diff(S, t) < I(t - tau)
$K > 1 \quad \text{hence} \quad \dot{S}^2 > 0 \quad \text{(by Lemma 2.1)}$ @@ K > 1, S'^2 > 0
$N > S \text{ where } N = S + I \text{ so that } I > 0 \text{ as we saw}$ @@ N > S, N = S + I, I > 0
$R_0 > 1 \iff K > 1, \quad R_0 < 1 \iff K < 1$ @@ R0 > 1 iff K > 1, R0 < 1 iff K < 1
$\tanh K + \tan(K) + \sinh^2(K) = \arctan\frac{K}{2} - \cosh{K}$ @@ tanh(K) + tan(K) + sinh(K)^2 = arctan(K/2) - cosh(K)
$\frac{d}{dt}(S - K)^2 = \frac{\partial}{\partial K}[S + K]^{3}$ @@ ((S - K)^2)' = diff((S + K)^3, K)
$e^{K S'} > \int_0^K ds / K$ @@ exp(K*S') > int(1, s, 0, K)/K
$\text{It follows that } K > 1, \text{ or equivalently } \mu > 1 \quad \text{(AM-GM)}$ @@ K > 1, mu > 1
$\text{(ii)} \quad N' < K \text{ along the solutions of (2.1)}$ @@ N' < K
$N > S \text{ for all positive S and I}$ @@ N > S
$N > S \text{ for all } S > 0 \text{ and } I > 0$ @@ N > S
$K \approx 2.1 \text{ individuals per day}$ @@ K ~ 2.1
$S < K \text{ where } S^* = \mu K, \text{ with } N > 0 \text{ by Lemma 1 or 2}$ @@ S < K, S_star = mu*K, N > 0
$\arcsin(K) = arccos(K)$ @@ arcsin(K) = arccos(K)
$h'(I) + h^{\prime\prime}(0) = h'(I^*)^2$ @@ h'(I) + h''(0) = h'(I_star)^2
$\frac{dh}{dx}(0) = \frac{dh(0)}{dI} = \frac{d^2 h}{dx^2}(I)$ @@ h'(0) = h'(0) = h''(I)
$\partial f/\partial S > \frac{\partial f}{\partial I}$ @@ f_S(S, I) > f_I(S, I)
$\frac{\partial f(S, I)}{\partial S} = \partial_S f(S, I)$ @@ diff(f(S, I), S) = diff(f(S, I), S)
$\frac{\partial f(N, I)}{\partial S} = \frac{\partial}{\partial K} f(K, I)$ @@ diff(f(N, I), S) = diff(f(K, I), K)
$\frac{\partial f(S_0, 0)}{\partial I} = \frac{\partial f}{\partial I}(S_0, 0)$ @@ f_I(S_0, 0) = f_I(S_0, 0)
$\partial_I f(\mathrm{top}, 0) = \frac{\partial f(S^*, I^*)}{\partial S}$ @@ f_I(top, 0) = f_S(S_star, I_star)
$\frac{\partial g(S_0, 0)}{\partial I} = g_I(S, I(t - \tau))$ @@ g_y(S_0, 0) = g_y(S, I(t - tau))
$\mu f_I(S_0, 0) + f_2(K, 0) = \partial_1 g(K, 1) + g'_x(1, 1)$ @@ mu*f_I(S_0, 0) + f_I(K, 0) = g_x(K, 1) + g_x(1, 1)
$\frac{\partial^2 f}{\partial I^2} \le f_{SI}$ @@ f_II(S, I) <= f_SI(S, I)
$\partial^2 f/\partial S \partial I > 0$ @@ f_SI(S, I) > 0
$\left.\frac{\partial f}{\partial I}\right|_{DFE} > 0$ @@ at(f_I(S, I), DFE) > 0
$\frac{d}{dt} h(I) = \frac{\partial (f(S, I)/I)}{\partial I}$ @@ (h(I))' = diff(f(S, I)/I, I)
"""),
)
def test_assertions(latex, plain):
    assert asserted(latex) == asserted(plain)


@pytest.mark.parametrize(
    ("latex", "plain"),
    pairs(r"""
$\forall x, y > 0: g(x, y) > 0$ @@ (forall x, y: g(x, y) > 0)
$\forall x > 0,\ h(x) > 0,\ h'(x) < 1$ @@ (forall x: h(x) > 0, h'(x) < 1)
$h(0) = 0, \quad h''(x) \le 0 \quad \forall x \in (0, \infty)$ @@ h(0) = 0, (forall x: h''(x) <= 0)
$f(S, 0) = 0, f(S, I) > 0 \text{ for all } S > 0, I > 0$ @@ (forall S: f(S, 0) = 0), (forall S, I: f(S, I) > 0)
$\frac{\partial f}{\partial S} > 0 \quad \forall S > 0 \ \forall I > 0$ @@ (forall S, I: f_S(S, I) > 0)
$h(x) > 0 \text{ for } x > 0, \quad h(u) \le u \ \forall u \ge 0$ @@ (forall x: h(x) > 0), (forall u: h(u) <= u)
$h'(x) > 0 \quad \forall x \ge 0$ @@ (forall x: h'(x) > 0), h'(0) > 0
$g(x, y) > 0, \forall x > 0, y \in \mathbb{R}_+$ @@ (forall x, y: g(x, y) > 0), (forall x: g(x, 0) > 0)
$\partial_x h(x) > 0, \forall x \ge 0$ @@ (forall x: diff(h(x), x) > 0, at(diff(h(x), x), x = 0) > at(0, x = 0))
(forall x, y: $g(x, y) \le xy$) @@ (forall x, y: g(x, y) <= x*y)
$h(S) > 0 \quad \forall S > 0, \quad h(0) = 0$ @@ (forall S: h(S) > 0), h(0) = 0
$h(0) = 0, \quad \forall S > 0: h(S) > 0$ @@ h(0) = 0, (forall S: h(S) > 0)
$h(t) < 1 \quad \forall t \ge 0$ @@ (forall t: h(t) < 1), h(0) < 1
$h(x) \le K x \quad \forall x > 0, K > 0$ @@ (forall x: h(x) <= K*x), K > 0
$g(x, y) > 0 \text{ for all } x > 0 \text{ and } y > 0$ @@ (forall x, y: g(x, y) > 0)
$h(x) > 0 \quad \forall x > 0, \mathrm{top} > 0$ @@ (forall x: h(x) > 0), top > 0
$h(x) > 0 \quad \forall x > 0, S_0 > 0$ @@ (forall x: h(x) > 0), S_0 > 0
(∀x: h(x) > 0) @@ (forall x: h(x) > 0)
$\mu > 1 \quad \forall K > 0$ @@ mu > 1, K > 0
"""),
)
def test_hypotheses(latex, plain):
    found, wanted = (parse_claim(f'claim "c" given {text}: R0 > 0', AUDIT) for text in (latex, plain))
    assert found == wanted
    assert parse(f"{MODEL}assume {latex}") == parse(f"{MODEL}assume {plain}")


@pytest.mark.parametrize("declared", ["real v", "nonnegative v", "real v\nv' = -v", "real u\nlet v = u - 1"])
def test_a_range_that_narrows_an_assertion_is_not_dropped(declared):
    assert "after `given`" in objection_to(declared + "\n" + r'claim "c": $v^3 > 0 \quad \forall v > 0$')


@pytest.mark.parametrize("text", [r"K > 1 \text{ (births exceed deaths or losses)}", r"S^* > 1 \text{ at equilibrium}"])
def test_a_remark_that_only_explains_a_hypothesis_is_passed_over(text):
    (link,) = parse_claim(f'claim "c" given ${text}$: R0 > 0', AUDIT).given
    assert (link.operator, to_text(link.right)) == (">", "1")


def test_an_integral_from_the_start_is_not_read_at_time_zero():
    claim = r'claim "c": $A > 0 \quad \forall t > 0$'
    assert "after `given`" in objection_to(MODEL + "let A = int(S(u), u, 0, t)\n" + claim)


def test_a_rate_of_age_is_bounded_at_all_ages():
    model = "kernels q\ndiff(i(t, a), t) + diff(i(t, a), a) = -q(a)*i(t, a)\ni(t, 0) = 1\nassume "
    assert parse(model + r"$q(a) \le 1, \ \forall a \ge 0$") == parse(model + "forall a: q(a) <= 1")


@pytest.mark.parametrize(
    ("latex", "cause"),
    pairs(r"""
: $\lim_{t\to 0} S = 1$ @@ a limit is read as
: $\limsup_{K\to\infty} K = 1$ @@ a limit is read as
: $\lim_{t\to\infty} (S, I) = 0$ @@ a tuple of the same length
: $\lim_{t\to\infty} (S, I) = (K, 0) \iff R_0 < 1$ @@ a tuple of the same length
: $I \to 0$ @@ not a command
: $\exists K: R_0 > 1$ @@ all or none
: $\frac{\partial g}{\partial x} > 0$ @@ write the arguments
: $g_I(1, 0) > 0$ @@ not clear which argument
: $f_{SII}(S, I) > 0$ @@ two derivatives
: $\frac{\partial^2 f}{\partial I} > 0$ @@ not the number of its variables
: $q(S, I) > 0$ @@ under `functions`
given $h(x) > 0 \quad \forall x > 1$: R0 > 0 @@ ranges over positive values
given $\forall x > 0$: R0 > 0 @@ governs no relation
given $h(S) > 0, \quad \forall S > 0, \quad h(S) < 1$: R0 > 0 @@ before it or after it
: $S^2 > 0 \quad \forall S \ge 0$ @@ after `given`
: $R_0 > 1 \iff K > 1 \text{ and } \mu > 1$ @@ each side of
: $K > 1, \mu > 1 \iff R_0 > 1$ @@ each side of
: $K > 1 \text{ implies that } K > 0$ @@ not read in an assertion
: $\text{there exists } K > 1$ @@ not read in an assertion
: $K > 1 \text{ where } K > 2$ @@ not read in an assertion
given $h(S) > 0 \quad \forall S > 1$: h(2) > 0 @@ of a new name
given $h(K) > 0 \quad \forall K > 0$: h(1) > 0 @@ of a new name
: $e^{-t} < 1 \quad \forall t > 0$ @@ after `given`
: $\frac{d}{dt} S \ln S > 0$ @@ two readings
: $S < K \text{ for large t}$ @@ may change what the formula says
: $S < K \text{ does not hold}$ @@ may change what the formula says
given $K > 1 \text{ or alternatively } \mu > 1$: K > 1 @@ may change what the formula says
given $K > 1 \text{ implies that } \mu > 1$: K > 1 @@ may change what the formula says
: $K > 2 \quad \text{implies} \quad K > 1$ @@ not read in an assertion
: $S < K \quad \text{eventually}$ @@ may change what the formula says
: $K > 0, \text{convergent}$ @@ may change what the formula says
: $S' = 0 \text{ at the endemic equilibrium}$ @@ may change what the formula says
: $t S > 0 \quad \forall t > 0$ @@ after `given`
: $\int_0^1 dK \, K = 1/2$ @@ before its differential
: $\dot h(S) = 0$ @@ two readings
: ${S^2}' = 0$ @@ two readings
: $\dot{S^2} = 0$ @@ two readings
: ${(S - K)^2}' = 0$ @@ two readings
: $I'(0) > 0$ @@ the point at which
: $\frac{\partial R_0}{\partial \tau}(0) < 0$ @@ the point at which
: $\int_{t-\tau}^t \dot{S(u)} du = 0$ @@ only at a time
: $S < 1 \text{ where } N < 1$ @@ not read in an assertion
: $S^* = K \text{ where } R_0 = 1$ @@ not read in an assertion
: $K \mu > K \quad \forall K > 0, \mu > 1$ @@ after `given`
: $S < K \text{ from time T on}$ @@ may change what the formula says
: $S < K \text{ by Lemma 1 this does not hold}$ @@ may change what the formula says
given $S > 1 \text{ at equilibrium}$: S > 1 @@ may change what the formula says
: ${e^S}' > 0$ @@ a prime or a dot is not read
: $K^2 > 1 \quad \forall K > 1$ @@ after `given`
: $S^* < K \text{ for } R_0 > 1$ @@ after `given`
: $S^* < K \text{ provided that } R_0 > 1$ @@ use `given` for a condition
"""),
)
def test_what_is_not_read_gets_its_cause(latex, cause):
    assert re.search(cause, objection_to(f'{MODEL}claim "c" {latex}'))


@pytest.mark.parametrize(
    "text",
    [
        "limsup(S + I) <= K, liminf(S) > 0, limit(I) = 0, bounded(S, I), well_posed",
        "stable(EE) iff 1 < R0 < 2, exists(R0 < 1, count(EE) = 2), hopf(EE, tau), frequency(EE, tau) = 1",
        "f_SI(S, I) + h''(I) = tanh(K)",
    ],
)
def test_what_reports_typeset_can_be_pasted_back(text):
    assert asserted(", ".join(f"${to_latex(own)}$" for own in asserted(text))) == asserted(text)
