"""Switch networks: each rewrites one row as small equations over binary wires."""

from collections.abc import Mapping
from types import MappingProxyType

from ocean_sparse_constraints.networks.adder import Adder
from ocean_sparse_constraints.networks.benes import benes
from ocean_sparse_constraints.networks.bitonic import bitonic
from ocean_sparse_constraints.networks.bubble import bubble
from ocean_sparse_constraints.networks.clique import clique
from ocean_sparse_constraints.networks.clos import clos
from ocean_sparse_constraints.networks.divide import Divide
from ocean_sparse_constraints.networks.odd_even import odd_even
from ocean_sparse_constraints.networks.switch import Family, Network, Shape, Switch
from ocean_sparse_constraints.networks.wiring import Wiring

__all__ = ["NETWORKS", "Adder", "Divide", "Family", "Network", "Shape", "Switch", "Wiring"]

NETWORKS: Mapping[str, Family] = MappingProxyType(
    {
        "clique": clique,
        "divide": Divide(),
        "adder": Adder(),
        "bubble": bubble,
        "bitonic": bitonic,
        "odd-even": odd_even,
        "benes": benes,
        "clos": clos,
    }
)
"""The switch networks that ``network=`` knows by name."""
