"""The few sentences that lead the report, worded from the claims and the runs."""

from __future__ import annotations

import pandas as pd

from vvcbench.analysis.claims.verdict import DIFFERS, REPRODUCED, UNCHECKED


def findings(claims: pd.DataFrame, runs: pd.DataFrame) -> list[tuple[str, str]]:
    """Questions and their answers."""
    claim = claims.set_index("id")

    def answer(*names: str) -> str:
        verdicts = set(claim.verdict[list(names)])
        return "No." if DIFFERS in verdicts else "Not settled by this run." if UNCHECKED in verdicts else "Yes."

    ours, paper, counts = claim.ours, claim.paper, claims.verdict.value_counts()

    def speed(name: str) -> str:
        return f"{answer(name)} " + (claim.why[name] if ours[name] == "no value" else f"{ours[name]}.")

    return [
        ("With default solver settings, is the MISOCP solved sooner than the MINLP?", speed("misocp-faster-default")),
        ("With tuned settings?", speed("misocp-faster-tuned")),
        ("Is it proved optimal sooner?", speed("misocp-proves-faster")),
        (
            "Is its answer right on the paper's systems?",
            f"{answer('models-agree-33', 'models-agree-123', 'gap')} Its optimum and the MINLP's are "
            f"{ours['models-agree-33']} on the smaller system, and {ours['models-agree-123']} on the larger. "
            f"Gap (62) is {ours['gap']}.",
        ),
        ("Is it always right?", f"{answer('global-optimality')} {ours['global-optimality']}."),
        (
            "Do SOPs pay as the paper says?",
            f"{answer('annual-saving', 'payback')} After maintenance they save {ours['annual-saving']} a year, against "
            f"the paper's {paper['annual-saving']}. Payback in years: {ours['payback']}, against {paper['payback']}.",
        ),
        (
            "How much of the paper reproduces?",
            f"Of {len(claims)} claims, {counts.get(REPRODUCED, 0)} reproduce, {counts.get(DIFFERS, 0)} differ, and "
            f"{counts.get(UNCHECKED, 0)} cannot be checked here. {claims.stand_in_data.sum()} rest on stand-in curves.",
        ),
        (
            "Were the solvers' answers sound?",
            f"Of {len(runs)} runs, {runs.solved.sum()} gave a verified solution. {runs.failures.notna().sum()} failed "
            f"verification, and {runs.contradiction.notna().sum()} made a claim that another run refutes.",
        ),
    ]
