"""Numbered cases. Each is a whole audit with one claim, and depends only on the seed, its number and the corpus."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random

from campaign.claims import random_claim
from campaign.models import random_model
from campaign.mutations import mutate
from lyapunov.language import load, parse, to_text, walk
from lyapunov.language import syntax as s

_ROOT = Path(__file__).resolve().parent.parent
_CORPUS = {"papers": _ROOT / "lyapunov" / "papers", "textbook": _ROOT / "tests" / "models"}


@dataclass(frozen=True)
class Case:
    origin: str
    mutation: str
    dynamics: str
    kind: str
    text: str


@cache
def true_claims(corpus: str) -> list[s.Audit]:
    """One audit for each claim that the corpus expects to be proved."""
    audits = [load(path) for path in sorted(_CORPUS[corpus].glob("*.audit"))]
    return [replace(a, claims=(claim,)) for a in audits for claim in a.claims if claim.expected == "proved"]


def make_case(seed: int, number: int) -> Case:
    random = Random(f"{seed}/{number}")
    (origin,) = random.choices(["random", "textbook", "papers"], [65, 25, 10])
    if origin == "random":
        family, model = random_model(random)
        origin, audit = f"random {family}", parse(model.text() + random_claim(model))
    else:
        audit = random.choice(true_claims(origin))
        (claim,) = audit.claims
        if random.random() < 0.7:
            audit = replace(audit, claims=(replace(claim, assertions=(random.choice(claim.assertions),)),))
    mutation = "none"
    if origin in _CORPUS or random.random() < 0.5:
        mutation, audit = mutate(audit, random)
    return Case(origin, mutation, _dynamics(audit), _kind(audit.claims[0].assertions[-1], audit), render(audit))


def _dynamics(audit: s.Audit) -> str:
    nodes = [node for equation in audit.equations for node in walk(equation.rate, audit)]
    if audit.age:
        return "age"
    if not any(isinstance(node, s.State) and node.time for node in nodes):
        return "ODE"
    return "distributed delay" if any(isinstance(node, s.Integral) for node in nodes) else "discrete delay"


def _kind(assertion: s.Assertion, audit: s.Audit) -> str:
    if isinstance(assertion, s.Predicate):
        return {"backward": "bifurcation", "forward": "bifurcation"}.get(assertion.name, assertion.name)
    used = {node.function for node in walk(assertion, audit) if isinstance(node, s.Apply | s.Query)}
    kinds = {"'": "derivative", "count": "count", "R0": "R0"}
    kinds |= dict.fromkeys(("abscissa", "critical", "characteristic", "jacobian"), "linearisation")
    return next((kind for function, kind in kinds.items() if function in used), "other relation")


def render(audit: s.Audit) -> str:
    """The text of an audit with one claim, less the definitions that nothing uses."""
    (claim,) = audit.claims

    def text(*nodes: s.Node | s.Assertion) -> str:
        return ", ".join(to_text(node, audit) for node in nodes)

    def pairs(items: Iterable[tuple[str, s.Node]], between: str = " = ") -> str:
        return ", ".join(f"{name}{between}{text(node)}" for name, node in items)

    def head(name: str, definition: s.Definition) -> str:
        return f"{name}({', '.join(definition.arguments)})" if definition.arguments else name

    lines = [
        (word, ", ".join(name for name in audit.symbols if audit.symbols[name] == domain))
        for word, domain in (("parameters", "positive"), *((word, word) for word in ("nonnegative", "real", "complex")))
    ]
    lines.append(("kernels", ", ".join(audit.kernels)))
    for equation in audit.equations:
        X, a = equation.state, audit.age
        if equation.boundary is None:
            lines.append((f"{X}' =", text(equation.rate)))
        else:
            lines.append((f"diff({X}(t, {a}), t) + diff({X}(t, {a}), {a}) =", text(equation.rate)))
            lines.append((f"{X}(t, 0) =", text(equation.boundary)))
    lines += [("infected", ", ".join(audit.infected)), ("infections", pairs((audit.infections or {}).items(), ": "))]
    lines += [("assume", text(*audit.assumptions)), ("region", text(*audit.region))]
    lines += [(f"equilibrium {name}:", pairs(values.items())) for name, values in audit.equilibria.items()]
    used = _used_definitions(audit)
    lines += [(f"let {head(name, d)} =", text(d.body)) for name, d in audit.definitions.items() if name in used]
    kernels = [(head(name, kernel), kernel.body) for name, kernel in claim.values.kernels.items()]
    values = pairs([*claim.values.values.items(), *kernels])
    given = ", ".join(filter(None, [text(*claim.given), "chosen" if values else ""]))
    lines += [("example chosen:", values), (f'claim "case"{" given " * bool(given)}{given}:', text(*claim.assertions))]
    return "".join(f"{start} {rest}\n" for start, rest in lines if rest)


def _used_definitions(audit: s.Audit) -> set[str]:
    (claim,) = audit.claims
    roots = [
        *(side for equation in audit.equations for side in (equation.rate, equation.boundary) if side),
        *(node for values in (*audit.equilibria.values(), audit.infections or {}) for node in values.values()),
        *(*claim.values.values.values(), *(kernel.body for kernel in claim.values.kernels.values())),
        *(*audit.assumptions, *audit.region, *claim.given, *claim.assertions),
    ]
    nodes = [node for root in roots for node in walk(root, audit)]
    return {n.name for n in nodes if isinstance(n, s.Defined)} | {n.norm for n in nodes if isinstance(n, s.Measure)}
