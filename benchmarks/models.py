"""Families of models that grow, as text in the audit language, with every rate a symbol."""

from __future__ import annotations


def staged_progression(stages: int) -> str:
    numbers = range(1, stages + 1)
    force = " + ".join(f"beta{k}*I{k}" for k in numbers)
    lines = [
        f"title Staged progression with {stages} stages",
        "parameters Lambda, mu, " + ", ".join(f"beta{k}, delta{k}" for k in numbers),
        f"S' = Lambda - mu*S - ({force})*S",
        f"I1' = ({force})*S - (mu + delta1)*I1",
        *(f"I{k}' = delta{k - 1}*I{k - 1} - (mu + delta{k})*I{k}" for k in numbers[1:]),
        "infected " + ", ".join(f"I{k}" for k in numbers),
    ]
    return "\n".join(lines) + "\n"


def group_sir(groups: int) -> str:
    numbers = range(1, groups + 1)
    lines = [f"title SIR with {groups} groups"]
    for k in numbers:
        incidence = [f"beta{k}{j}*S{k}*I{j}" for j in numbers]
        lines += [
            f"parameters Lambda{k}, d{k}, gamma{k}, " + ", ".join(f"beta{k}{j}" for j in numbers),
            f"S{k}' = Lambda{k} - d{k}*S{k} - {' - '.join(incidence)}",
            f"I{k}' = {' + '.join(incidence)} - (d{k} + gamma{k})*I{k}",
        ]
    lines.append("infected " + ", ".join(f"I{k}" for k in numbers))
    return "\n".join(lines) + "\n"
