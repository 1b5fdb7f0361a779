"""Concrete points: values for symbols, kernels, histories and equilibria, checked against a claim's hypotheses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from lyapunov.algebra import atoms, functions
from lyapunov.algebra.atoms import INFINITY, TIME
from lyapunov.algebra.calculus import Function, Substitution, integrate, substitute
from lyapunov.algebra.limits import limit_at_infinity
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.printing import decimal
from lyapunov.algebra.rational import KERNEL, ZERO, Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.guards import Guard
from lyapunov.dynamics.model import Model
from lyapunov.kernel import enumeration, queries
from lyapunov.kernel.case import Case, Goal
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.setting import Setting

ARGUMENT = atoms.symbol("_u", Range.NONNEGATIVE)


@dataclass(frozen=True)
class Point:
    """A setting that assumes nothing, and whose chart meets the hypotheses; with its values for the report."""

    setting: Setting
    values: dict[str, str]


def key_of(model: Model, name: str, varying: bool = True) -> str:
    """How a point names a kernel, a history or a profile."""
    if name in model.kernels:
        return f"{name}({argument_name(model, name)})"
    return f"{name}(t, {model.audit.age})" if name in model.aged else f"{name}(t)" if varying else name


def argument_name(model: Model, name: str) -> str:
    return model.printer.under(ARGUMENT).bound[ARGUMENT] if not model.audit.age else model.audit.age


def enter(goal: Goal, data: Data, names: Iterable[str], boundary: bool = False, region: bool = True) -> Point:
    """Accept only a point at which the hypotheses hold and the named equilibria exist.

    With `boundary` states may be zero; without `region` they may lie outside it.
    """
    case, model, names = goal.case, goal.model, tuple(sorted(set(names)))
    texts = field(data, "values", dict)
    base = case.raw(names, True, tuned=goal.tuned)
    values, curves = _read(case, texts, base, names)
    setting = base.bind(values | {TIME: ZERO}, curves)
    chosen = field(data, "choose", dict, {})
    for point in map(model.equilibrium, names):
        if any(atom not in setting.chart for atom in point.unknowns):
            require(all(atom not in setting.chart for atom in point.unknowns), f"{point.name} is given only in part")
            setting = setting.bind(pick(enumeration.equilibria(point, setting), chosen.get(point.name, 0)))
    at = enumeration.bare(setting)
    used = [name for name in model.states if name in curves or atoms.state(name).atoms[0] in setting.chart]
    facts = [fact for fact in setting.facts if fact not in model.region]
    for name in model.kernels.keys() & at.functions.keys():
        _check_kernel(model, name, at, name in curves)
    for name in curves.keys() & set(model.states):
        facts += _curve_facts(model, name, curves[name], at, boundary)
    if used and region:
        facts += _at_every_age(model, model.region)
        facts += [] if model.is_ode and _constant(curves, model) else case.history(of_atom(ARGUMENT))
    require(used or not model.region or not region, "the point has no state in the region")
    readings = [case.read(relation) for relation in case.premises]
    facts += [fact for reading in readings for fact in reading.facts]
    assumed = [fact for relation in case.audit.assumptions for fact in case.read(relation).facts]
    facts += _at_every_age(model, [fact for fact in assumed if KERNEL in fact.value.free or atoms.moves(fact.value)])
    guards = [guard for reading in readings for guard in reading.guards]
    if goal.tuned:
        facts.append(Fact(case.R0[0] - 1, Sign.ZERO))
        guards += case.R0[1]
    at = queries.measured(goal, at, [fact.value for fact in facts])
    secure_at(goal, guards + case.standing_guards + case.kernel_guards, at)
    for fact in facts:
        require(at.shows(fact.value, fact.sign), "the point does not meet the hypotheses")
    return Point(at, _describe(model, at, names))


def secure_at(goal: Goal, guards: Iterable[Guard], at: Setting) -> None:
    """Every formula has a value at the point. A kernel may be read outside its range if it is nowhere negative."""
    anywhere = of_atom(atoms.symbol("_u", Range.REAL))
    signed = all(
        evident_sign(at.functions[k](anywhere)) <= Sign.NONNEGATIVE for k in goal.model.kernels if k in at.functions
    )
    goal.secure([guard for guard in guards if guard.kind != "kernel" or not signed], at, strictly=True)


def _at_every_age(model: Model, facts: list[Fact]) -> list[Fact]:
    """What an audit says of a profile or a rate at age `a`, a point must meet at all ages."""
    if not model.audit.age:
        return facts
    anywhere = Substitution({model.symbols[model.audit.age]: of_atom(ARGUMENT)})
    return [fact.map(anywhere) for fact in facts]


def _curve(body: Rat) -> Function:
    return lambda argument: substitute(body, {ARGUMENT: argument})


def _constant(curves: dict[str, Function], model: Model) -> bool:
    return all(not curves[name](of_atom(ARGUMENT)).free for name in model.states if name in curves)


def _read(
    case: Case, texts: Data, base: Setting, names: tuple[str, ...]
) -> tuple[dict[Atom, Rat], dict[str, Function]]:
    model = case.model
    symbols = {atom.name: atom for atom in model.symbols.values()}
    symbols |= {atom.name: atom for name in names for atom in model.equilibrium(name).unknowns}
    keys = {key_of(model, name, varying): name for name in (*model.kernels, *model.states) for varying in (True, False)}
    values: dict[Atom, Rat] = {}
    curves: dict[str, Function] = {}
    for key in texts:
        text, name = field(texts, key, str), keys.get(key)
        if name is None:
            require(key in symbols, f"the point gives a value to {key}, which the claim does not have")
            require(symbols[key] not in base.chart, f"the point overrides the example's value of {key}")
            values[symbols[key]] = _closed(case, text, None, base)
        else:
            require(name not in base.functions and name not in curves, f"the point gives {name} twice")
            timed = name in model.states and name not in model.aged
            body = _closed(case, text, "t" if timed else argument_name(model, name), base)
            require(body.is_real, f"{name} is not real")
            curves[name] = _curve(body)
    return values, curves


def _closed(case: Case, text: str, variable: str | None, base: Setting) -> Rat:
    """A constant, or a continuous function of ARGUMENT: a lag, an age, or the argument of a kernel."""
    bound = (variable,) if variable and variable != "t" else ()
    anywhere = atoms.symbol("_u", Range.REAL)
    value, guards = case.evaluate(case.parse(text, bound), dict.fromkeys(bound, of_atom(anywhere)))
    moved = {anywhere: of_atom(ARGUMENT)} | ({TIME: -of_atom(ARGUMENT)} if variable == "t" else {})
    value = substitute(value, moved)
    require(value.free <= {ARGUMENT}, f"{text} is not a concrete value")
    smooth = ("symbol", "exp")
    require(
        all(a.kind in smooth for a in nested_atoms(value) if ARGUMENT in a.free),
        f"{text} is not a sum of exponential terms",
    )
    nothing = Setting(base.lemmas)
    require(all(nothing.secures(g.map(lambda v: substitute(v, moved))) for g in guards), f"{text} has no value")
    return value


def _check_kernel(model: Model, name: str, at: Setting, chosen: bool) -> None:
    """Nonnegative and not zero where the model uses it; bounded too, unless it is the user's own."""
    use, weights = model.kernels[name], []
    for ends in use.ranges:
        low, high = (end if end == INFINITY else at.reduce(end) for end in ends)
        require(not chosen or at.shows(low, Sign.NONNEGATIVE), f"the kernel {name} is read at negative arguments")
        inside, variable = at.across(low, high)
        value = at.reduce(at.functions[name](of_atom(variable)))
        require(inside.shows(value, Sign.NONNEGATIVE), f"the kernel {name} is not shown to be nonnegative")
        if chosen and high == INFINITY:
            _limit(value, variable)
        if not inside.shows(value, Sign.POSITIVE):
            weights.append(integrate(value * functions.exp(-of_atom(variable)), variable, low, high))
    if use.ranges and len(weights) == len(use.ranges):
        require(any(at.shows(weight, Sign.POSITIVE) for weight in weights), f"the kernel {name} may vanish")
    if not use.ranges and any(atoms.tag(name) in value.free for value in model.formulas):
        value = at.reduce(at.functions[name](of_atom(atoms.symbol("_u", Range.REAL))))
        require(at.shows(value, Sign.POSITIVE), f"the kernel {name} is not shown to be positive")


def _limit(value: Rat, variable: Atom) -> Rat:
    """The limit of a curve that settles exponentially fast, as the conventions for an infinite range may need."""
    require(all(variable not in Rat(dict(factor)).free for factor, _ in value.den), "a curve may settle too slowly")
    return limit_at_infinity(value, variable)


def _curve_facts(model: Model, name: str, curve: Function, at: Setting, boundary: bool) -> list[Fact]:
    value = curve(of_atom(ARGUMENT))
    facts = [Fact(value, Sign.NONNEGATIVE if boundary else Sign.POSITIVE)]
    if name in model.aged:
        require(not _limit(value, ARGUMENT), f"the profile of {name} does not tend to 0")
        return [*facts, Fact(curve(ZERO) - model.boundaries[name], Sign.ZERO)]
    if model.has_infinite_memory:
        _limit(value, ARGUMENT)
    return [*facts, Fact(curve(ZERO) - atoms.state(name), Sign.ZERO)]


def show(model: Model, value: Rat) -> str:
    """A constant exactly if that is short, and else to 30 digits."""
    if not value.free and any(atom.kind in ("root", "radius", "numeric") for atom in nested_atoms(value)):
        return decimal(value, 30)
    return model.printer(value)


def _describe(model: Model, at: Setting, names: tuple[str, ...]) -> dict[str, str]:
    chart = {atom: at.reduce(value) for atom, value in at.chart.items()}
    found = {name: show(model, chart[atom]) for name, atom in model.symbols.items() if atom in chart}
    for name in (*model.kernels, *model.states):
        timed = name in model.states and name not in model.aged
        if name in at.functions:
            value = at.reduce(at.functions[name](of_atom(ARGUMENT)))
            if timed:
                found[key_of(model, name, bool(value.free))] = model.printer(
                    substitute(value, {ARGUMENT: -of_atom(TIME)})
                )
            else:
                found[key_of(model, name)] = model.printer.naming(ARGUMENT, argument_name(model, name))(value)
        elif timed and (atom := atoms.state(name).atoms[0]) in chart:
            found[name] = show(model, chart[atom])
    for name in names:
        found |= {atom.name: show(model, chart[atom]) for atom in model.equilibrium(name).unknowns}
    return found


def refuse_slopes(values: Iterable[Rat]) -> None:
    """Along a solution the slope of a history is not free, nor is that of a profile at age 0."""
    if any(a.kind == "state'" or (a.kind == "profile'" and not a.args[0]) for a in nested_atoms(*values)):
        raise Rejected("the claim involves the slope of a history, which a counterexample cannot choose freely")
