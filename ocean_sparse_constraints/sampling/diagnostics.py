"""Write a run down as plain data, in the format that ``docs/report.md`` describes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

import dimod

from ocean_sparse_constraints.report import storage
from ocean_sparse_constraints.report.parts import Score, satisfied_fractions
from ocean_sparse_constraints.sampling.chain_statistics import pooled
from ocean_sparse_constraints.sampling.job import Job
from ocean_sparse_constraints.sampling.outcome import Outcome, Round


def describe(job: Job, outcome: Outcome, result: dimod.SampleSet) -> dict[str, Any]:
    """The diagnostics of ``result``. Weights and chains are the last round's."""
    formulation = outcome.rounds[-1].call.formulation
    bqm = formulation.bqm
    topology = job.target.chip.topology if job.target.chip is not None else None
    return {
        "version": storage.VERSION,
        "sampler": job.stack.name if bqm.num_variables else None,
        "simulated": bool(result.info.get("simulated")) or any(stack.is_simulated for stack in job.stacks),
        "proven": bool(formulation.proven),
        "rounded": not formulation.problem.exact,
        "model_variables": [storage.store_label(v) for v in job.cqm.variables],
        "variables": [storage.store_label(v) for v in bqm.variables],
        "couplers": bqm.num_interactions,
        "constraints": _constraints(job, outcome),
        "rows": [
            {
                "network": row.network,
                "reason": row.reason,
                "weight": float(row.weight),
                "multiplier": float(row.multiplier),
                "auxiliaries": int(row.auxiliaries),
                "variables": [bqm.variables.index(v) for v in row.variables if v in bqm.variables],
            }
            for row in formulation.rows
        ],
        "topology": topology and {"type": topology.family, "shape": [int(n) for n in topology.shape]},
        "chains": _chains(outcome),
        "chain_strength_given": job.parameters.get("chain_strength") is not None,
        "chain_break_fraction": pooled([(r.chains.break_fraction, r.chains.reads) for r in outcome.rounds]),
        "rounds_requested": int(job.settings.rounds),
        "rounds": [_round(each) for each in outcome.rounds],
        "sampled": asdict(Score.of(outcome.sampled)),
        "repaired": _repair(outcome) if outcome.was_repaired else None,
        "errors": list(outcome.errors),
        "scalar": storage.plain(result.info.get("scalar")),
        # Only a BQM call can have a parent that changes the samples under their verdicts.
        "checksums": None if job.vartype is None else sorted(storage.checksums(result, job.cqm.variables)),
    }


def _constraints(job: Job, outcome: Outcome) -> list[dict[str, Any]]:
    formulation = outcome.rounds[-1].call.formulation
    rows: defaultdict[Hashable, list[int]] = defaultdict(list)
    for i, row in enumerate(formulation.rows):
        for label in row.labels:
            rows[label].append(i)
    return [
        {
            "label": storage.store_label(label),
            "soft": bool(constraint.lhs.is_soft()),
            "note": formulation.problem.notes.get(label),
            "rows": rows[label],
            "sampled_fraction": share,
        }
        for (label, constraint), share in zip(
            job.cqm.constraints.items(), satisfied_fractions(outcome.sampled)
        )
    ]


def _chains(outcome: Outcome) -> list[dict[str, Any]] | None:
    last = outcome.rounds[-1]
    if last.chains.embedding is None:
        return None
    variables, strength = last.call.formulation.bqm.variables, last.chains.strength
    chains = []
    for i, v in enumerate(variables):
        if (qubits := last.chains.embedding.get(v)) is None:
            continue
        own = strength.get(v) if isinstance(strength, Mapping) else strength
        chains.append(
            {
                "variable": i,
                "qubits": [storage.store_label(qubit) for qubit in qubits],
                "strength": float(own) if len(qubits) > 1 and isinstance(own, Real) else None,
                "break_rate": pooled([(r.chains.break_rates.get(v), r.chains.reads) for r in outcome.rounds]),
            }
        )
    return chains


def _round(done: Round) -> dict[str, Any]:
    infos = [each.info for each in done.call.watch.submissions] or [done.call.sampleset.info]
    problems = [
        {
            "problem_id": storage.plain(info.get("problem_id")),
            "label": storage.plain(info.get("problem_label")),
            "timing": storage.plain(info.get("timing")),
        }
        for info in infos
    ]
    return {
        **asdict(done.score),
        "reads_made": done.chains.reads,
        "chain_break_fraction": done.chains.break_fraction,
        "problems": [problem for problem in problems if any(problem.values())],
    }


def _repair(outcome: Outcome) -> dict[str, Any]:
    record = outcome.final.record
    return {**asdict(Score.of(outcome.final)), "changed": int(record.num_occurrences[record.repaired].sum())}
