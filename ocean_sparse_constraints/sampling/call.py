"""One call to the child."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import dimod
from dwave.embedding.exceptions import EmbeddingError
from dwave.preprocessing import FixVariablesComposite, roof_duality
from dwave.system import AutoEmbeddingComposite

from ocean_sparse_constraints.formulation import Formulation
from ocean_sparse_constraints.hardware.stack import Stack
from ocean_sparse_constraints.sampling import keywords
from ocean_sparse_constraints.sampling.chains import ChainWatch, Embedding, mends_by_energy

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Call:
    """A child's result, perhaps still pending, and what was learnt in asking for it."""

    formulation: Formulation
    sampleset: dimod.SampleSet
    watch: ChainWatch
    embedding: Embedding | None = None
    """The embedding that the child must have used, if that is known without its word."""
    strength: float | None = None
    """The caller's chain strength, if it is a number."""


def call_child(
    stack: Stack, formulation: Formulation, parameters: Mapping[str, Any], seed: int | None
) -> Call:
    """Submit the formulation's BQM, with its embedding if it has one. This does not wait for the result."""
    if not formulation.bqm.num_variables:
        return Call(formulation, dimod.SampleSet.from_samples_bqm([{}], formulation.bqm), ChainWatch())
    # A lazy composite keeps the embedding of its first call, and takes no other.
    chains = formulation.embedding if stack.fixed_embedding is None else None
    try:
        return _submit(stack, formulation, parameters, seed, chains)
    except (EmbeddingError, RuntimeError, ValueError) as error:
        if chains is None or stack.keeps_graph or not _rejects_chains(error):
            raise
    logger.info("A layer of %s changed the BQM's graph, so its own embedder places it.", stack.name)
    return _submit(stack, formulation, parameters, seed, None)


def _submit(
    stack: Stack,
    formulation: Formulation,
    parameters: Mapping[str, Any],
    seed: int | None,
    chains: Embedding | None,
) -> Call:
    bqm, watch, takes = formulation.bqm, ChainWatch(), keywords.listed(stack)
    given = dict(parameters)
    if seed is not None and "seed" in takes:
        given["seed"] = seed
    # Ocean writes into this dict, and fails on it once its embedding is fixed.
    if (search := given.pop("embedding_parameters", None)) and stack.fixed_embedding is None:
        given["embedding_parameters"] = dict(search)
    if "initial_state" in given and stack.fixed_embedding:
        # Ocean asks for a value for every chain that it holds, in use or not.
        given["initial_state"] = {**dict.fromkeys(stack.fixed_embedding, 0), **given["initial_state"]}
    fixer = stack.find(FixVariablesComposite)
    if fixer is not None and fixer.algorithm == "roof_duality":
        bqm = _in_label_order(bqm)
        if chains is not None and fixer in stack.above:
            _, fixed = roof_duality(bqm, strict=given.get("strict", True))
            chains = {v: chain for v, chain in chains.items() if v not in fixed}
    if chains is not None:
        given["embedding_parameters"] = {"fixed_chains": dict(chains)}

    strength, method = given.get("chain_strength"), given.get("chain_break_method")
    number = (
        None if strength is None or callable(strength) or isinstance(strength, Mapping) else float(strength)
    )
    if stack.embedder is not None:
        if "chain_strength" in takes:
            planned = formulation.chain_strength() if _is_ours(stack, formulation, chains) else None
            as_given = number is not None and not mends_by_energy(method)
            given["chain_strength"] = number if as_given else watch.strength(strength, planned, bqm)
        if "chain_break_method" in takes:
            given["chain_break_method"] = watch.method(method)
    if "return_embedding" in takes and (stack.embedder is not None or not stack.is_ocean):
        # Ocean fails on return_embedding with a list of methods.
        given["return_embedding"] = not isinstance(method, list | tuple)

    sampleset = stack.top.sample(bqm.copy(), **given)
    # AutoEmbeddingComposite may not have embedded at all.
    known = None if isinstance(stack.embedder, AutoEmbeddingComposite) else chains or stack.fixed_embedding
    return Call(formulation, sampleset, watch, known, number)


def _is_ours(stack: Stack, formulation: Formulation, chains: Embedding | None) -> bool:
    """Whether the child uses the formulation's embedding, handed over now or kept from before."""
    if chains is not None:
        return True
    ours, held = formulation.embedding or {}, stack.fixed_embedding
    return bool(held) and all(set(ours.get(v, ())) == set(held[v]) for v in held)


def _rejects_chains(error: Exception) -> bool:
    """Whether the embedding layer turned our chains down, which it does before it submits anything."""
    return isinstance(error, EmbeddingError) or "fixed_chains" in str(error) or "no embedding" in str(error)


def _in_label_order(bqm: dimod.BinaryQuadraticModel) -> dimod.BinaryQuadraticModel:
    """Roof duality fixes the wrong variables if the labels are 0 to n - 1 out of order."""
    labels: set[Hashable] = set(range(bqm.num_variables))
    if set(bqm.variables) != labels:
        return bqm
    ordered = dimod.BinaryQuadraticModel(bqm.num_variables, bqm.vartype)
    ordered.update(bqm)
    return ordered
