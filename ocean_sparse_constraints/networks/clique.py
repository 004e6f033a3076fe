"""The whole row as one switch: the usual dense penalty, with the fewest slack wires."""

from ocean_sparse_constraints.networks.switch import Network, Shape
from ocean_sparse_constraints.networks.wiring import Wiring


def clique(shape: Shape) -> Network:
    """One switch over every variable of the row."""
    wiring = Wiring(shape)
    wiring.switch(wiring.inputs, shape.coefficients, shape.low, shape.high)
    return wiring.finish()
