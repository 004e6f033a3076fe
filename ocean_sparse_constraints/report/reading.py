"""A report's figures, from a sample set's rows and its stored diagnostics."""

from __future__ import annotations

import statistics
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np

from ocean_sparse_constraints.report import storage
from ocean_sparse_constraints.report.parts import (
    Best,
    ChainReport,
    ConstraintReport,
    RepairReport,
    RoundReport,
    Score,
    satisfied_fractions,
)


def read(sampleset: dimod.SampleSet) -> dict[str, Any]:
    """The fields of :class:`~ocean_sparse_constraints.report.parts.Figures`."""
    info = sampleset.info
    stored = info.get("sparse_constraints")
    if stored is not None:
        storage.check_version(stored)
    if not {"is_feasible", "is_satisfied"} <= set(sampleset.record.dtype.names) or (
        stored is None and "constraint_labels" not in info
    ):
        raise ValueError(
            "this sample set does not say which constraints hold. A report needs the result of sample_cqm, "
            "or of sample with constraints; a parent that drops vectors or empties info belongs below "
            "SparseConstraintComposite"
        )
    score, shares = Score.of(sampleset), satisfied_fractions(sampleset)
    in_hand = {"reads": score.reads, "feasible_fraction": score.feasible_fraction}
    if stored is None:
        return {**in_hand, "best": _best(sampleset, ()), **_without_diagnostics(sampleset, score, shares)}
    variables = [storage.load_label(v) for v in stored["model_variables"]]
    _check_unchanged(sampleset, variables, stored["checksums"])

    scalar = info.get("scalar") if info.get("scalar") != stored["scalar"] else None
    labels = _labels(stored["constraints"], info.get("constraint_labels", ()))
    topology = stored["topology"]
    return {
        **in_hand,
        "best": _best(sampleset, variables),
        **{
            name: stored[name] for name in ("sampler", "couplers", "chain_break_fraction", "rounds_requested")
        },
        **{name: bool(stored[name]) for name in ("simulated", "proven", "rounded", "chain_strength_given")},
        "constraints": _constraints(stored, labels, shares),
        "sampled": Score(**_unscaled(stored["sampled"], scalar)),
        "repaired": stored["repaired"] and RepairReport(**_unscaled(stored["repaired"], scalar)),
        "variables": len(stored["variables"]),
        "auxiliaries": sum(row["auxiliaries"] for row in stored["rows"]),
        "topology": topology and (topology["type"], tuple(topology["shape"])),
        "chains": _chains(stored, labels),
        "rounds": tuple(
            RoundReport(**{**_unscaled(each, scalar), "problems": tuple(each["problems"])})
            for each in stored["rounds"]
        ),
        "errors": tuple(stored["errors"]),
        "scalar": scalar,
    }


def _without_diagnostics(
    sampleset: dimod.SampleSet, score: Score, shares: Sequence[float | None]
) -> dict[str, Any]:
    """What any CQM sample set tells, such as one from ``Formulation.decode``."""
    record = sampleset.record
    labels = map(dimod.variables.deserialize_variable, sampleset.info["constraint_labels"])
    breaks = None
    if score.reads and "chain_break_fraction" in record.dtype.names:
        breaks = float(np.average(record.chain_break_fraction, weights=record.num_occurrences))
    # Only a soft constraint can fail in a feasible sample.
    soft = (~record.is_satisfied[record.is_feasible]).any(axis=0).tolist()
    rows = zip(labels, shares, soft)
    return {
        "constraints": {label: ConstraintReport(label, share, share, soft) for label, share, soft in rows},
        "sampled": score,
        "simulated": bool(sampleset.info.get("simulated")),
        "chain_break_fraction": breaks,
    }


def _check_unchanged(
    sampleset: dimod.SampleSet, variables: Sequence[Hashable], checksums: Sequence[int] | None
) -> None:
    # With variables relabelled or dropped, there is nothing to compare.
    if checksums is None or not all(v in sampleset.variables for v in variables):
        return
    if not storage.checksums(sampleset, variables) <= set(checksums):
        raise ValueError(
            "these samples were changed after their constraints were checked, so is_feasible is wrong. "
            "A parent such as SpinReversalTransformComposite cannot see the constraints: put it below "
            "SparseConstraintComposite"
        )


def _best(sampleset: dimod.SampleSet, order: Sequence[Hashable]) -> Best | None:
    """The best sample, with its variables in ``order``: a trip through JSON sorts the columns."""
    record = sampleset.record
    feasible = np.flatnonzero(record.is_feasible)
    if not len(feasible):
        return None
    repaired = record.repaired if "repaired" in record.dtype.names else np.zeros(len(record), dtype=bool)
    row = feasible[np.lexsort((repaired[feasible], record.energy[feasible]))[0]]
    same = feasible[(record.sample[feasible] == record.sample[row]).all(axis=1)]
    place = {v: i for i, v in enumerate(order)}
    values = zip(sampleset.variables, record.sample[row].tolist())
    return Best(
        dict(sorted(values, key=lambda pair: place.get(pair[0], len(place)))),
        float(record.energy[row]),
        int(record.num_occurrences[same].sum()),
        bool(repaired[row]),
    )


def _unscaled(score: Mapping[str, Any], scalar: float | None) -> Mapping[str, Any]:
    """A score in the caller's units, to which a parent ``ScaleComposite`` returns the energies."""
    if not scalar or score["best_objective"] is None:
        return score
    return {**score, "best_objective": score["best_objective"] * (1 / scalar)}


def _labels(constraints: Sequence[Mapping[str, Any]], originals: Sequence[Any]) -> list[Hashable]:
    """The constraints' labels: the caller's own objects if they are still there, else the stored ones."""
    if len(originals) != len(constraints):
        return [storage.load_label(each["label"]) for each in constraints]
    return [
        original
        if isinstance(original, Hashable) and storage.store_label(original) == each["label"]
        else storage.load_label(each["label"])
        for each, original in zip(constraints, originals)
    ]


def _constraints(
    stored: Mapping[str, Any], labels: Sequence[Hashable], shares: Sequence[float | None]
) -> dict[Hashable, ConstraintReport]:
    rates = {c["variable"]: c["break_rate"] for c in stored["chains"] or () if c["break_rate"] is not None}
    reports = {}
    for label, each, share in zip(labels, stored["constraints"], shares):
        rows = [stored["rows"][i] for i in each["rows"]]
        heaviest: Mapping[str, Any] = max(rows, key=lambda row: row["weight"], default={})
        own = [rates[v] for v in sorted({v for row in rows for v in row["variables"]}) if v in rates]
        reasons = dict.fromkeys([each["note"], *(row["reason"] for row in rows)])
        reports[label] = ConstraintReport(
            label,
            share,
            each["sampled_fraction"],
            soft=bool(each["soft"]),
            network="+".join(dict.fromkeys(row["network"] for row in rows)) or None,
            reason="; ".join(filter(None, reasons)),
            weight=heaviest.get("weight"),
            multiplier=heaviest.get("multiplier"),
            auxiliaries=sum(row["auxiliaries"] for row in rows),
            chain_break_fraction=statistics.fmean(own) if own else None,
        )
    return reports


def _chains(stored: Mapping[str, Any], labels: Sequence[Hashable]) -> tuple[ChainReport, ...] | None:
    if stored["chains"] is None:
        return None
    served: list[dict[Hashable, None]] = [{} for _ in stored["variables"]]
    for label, each in zip(labels, stored["constraints"]):
        for i in each["rows"]:
            for v in stored["rows"][i]["variables"]:
                served[v][label] = None
    return tuple(
        ChainReport(
            storage.load_label(stored["variables"][chain["variable"]]),
            tuple(map(storage.load_label, chain["qubits"])),
            chain["strength"],
            chain["break_rate"],
            tuple(served[chain["variable"]]),
        )
        for chain in stored["chains"]
    )
