"""One call to the child."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
from dwave.embedding.exceptions import EmbeddingError
from dwave.preprocessing import FixVariablesComposite, roof_duality
from dwave.system import AutoEmbeddingComposite, ReverseBatchStatesComposite

from ocean_sparse_constraints.formulation import Formulation
from ocean_sparse_constraints.hardware.stack import Stack
from ocean_sparse_constraints.sampling import keywords
from ocean_sparse_constraints.sampling.chains import ChainWatch, Embedding, mends_by_energy

logger = logging.getLogger(__name__)

_UNUSED_QUBIT = 3
"""The solver API's value, in an initial state, for a qubit outside the problem."""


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
    bqm, given, watch = _copy_for(stack, formulation.bqm), dict(parameters), ChainWatch(seed)
    if seed is not None and "seed" in keywords.listed(stack):
        given["seed"] = seed
    if "initial_state" in given and stack.fixed_embedding:
        # Ocean asks for a value for every chain that it holds, in use or not.
        unused = dict.fromkeys(stack.fixed_embedding, _UNUSED_QUBIT)
        given["initial_state"] = {**unused, **given["initial_state"]}
    if any(map(_uses_roof_duality, stack.above)):
        _, fixed = roof_duality(bqm, strict=given.get("strict", True))
        chains = chains and {v: chain for v, chain in chains.items() if v not in fixed}
        if "initial_states" in given:
            given["initial_states"] = dimod.drop_variables(given["initial_states"], fixed)

    # Ocean writes into this dict, and fails on it once its embedding is fixed.
    search = given.pop("embedding_parameters", None)
    if chains is not None:
        given["embedding_parameters"] = {"fixed_chains": dict(chains)}
    elif search and stack.fixed_embedding is None:
        given["embedding_parameters"] = dict(search)
    given.update(_chain_keywords(stack, formulation, parameters, watch))

    sampleset = stack.top.sample(bqm, **given)
    # AutoEmbeddingComposite may not have embedded at all.
    known = None if isinstance(stack.embedder, AutoEmbeddingComposite) else chains or stack.fixed_embedding
    return Call(formulation, sampleset, watch, known, _number(parameters.get("chain_strength")))


def _chain_keywords(
    stack: Stack, formulation: Formulation, parameters: Mapping[str, Any], watch: ChainWatch
) -> dict[str, Any]:
    """The keywords that set chains and report on them, as far as the stack lists them."""
    # Only a sampler from outside Ocean can embed without showing the layer that does.
    if stack.embedder is None and stack.is_ocean:
        return {}
    strength, method = parameters.get("chain_strength"), parameters.get("chain_break_method")
    # Ocean fails on return_embedding with a list of methods.
    wanted = {
        "chain_break_method": watch.method(method),
        "return_embedding": not isinstance(method, Sequence),
    }
    if _number(strength) is not None and not mends_by_energy(method):
        wanted["chain_strength"] = _number(strength)
    elif stack.embedder is not None or strength is not None or mends_by_energy(method):
        wanted["chain_strength"] = watch.strength(strength, formulation)
    takes = keywords.listed(stack)
    return {name: value for name, value in wanted.items() if name in takes or name in parameters}


def _number(strength: Any) -> float | None:
    return (
        None if strength is None or callable(strength) or isinstance(strength, Mapping) else float(strength)
    )


def _rejects_chains(error: Exception) -> bool:
    """Whether the embedding layer turned our chains down, which it does before it submits anything."""
    return isinstance(error, EmbeddingError) or "fixed_chains" in str(error) or "no embedding" in str(error)


def _uses_roof_duality(layer: Any) -> bool:
    return isinstance(layer, FixVariablesComposite) and layer.algorithm == "roof_duality"


def _copy_for(stack: Stack, bqm: dimod.BinaryQuadraticModel) -> dimod.BinaryQuadraticModel:
    """A copy that the stack may change. Two layers mix values up unless the labels come sorted."""
    if stack.find(ReverseBatchStatesComposite) is None and not any(map(_uses_roof_duality, stack.layers)):
        return bqm.copy()
    try:
        labels = sorted(bqm.variables)
    except TypeError:
        return bqm.copy()
    ordered = dimod.BinaryQuadraticModel(dict.fromkeys(labels, 0), {}, 0, bqm.vartype)
    ordered.update(bqm)
    return ordered
