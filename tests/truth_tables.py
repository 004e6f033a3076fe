"""An exact oracle for switch networks: variable elimination over truth tables.

A table over ``width`` slots is an integer whose bit ``s`` is the entry for state ``s``. Input ``i`` has
slot ``i``; an auxiliary wire holds a slot only from its first switch to its last.
"""

from collections import defaultdict
from functools import cache


def accepted(network):
    """The table, over the inputs, of the states for which every switch can hold."""
    return _eliminate(network)[0]


def row_table(shape):
    """The table of the states that meet the row itself."""
    terms = list(enumerate(shape.coefficients))
    return _between(len(terms), terms, shape.low, shape.high)


def constant_wires(network):
    """The auxiliary wires that have one value in every solution."""
    _, width, steps = _eliminate(network)
    varying, reachable = set(), -1
    for table, slots, opened in reversed(steps):
        reachable &= table
        for wire, slot in slots.items():
            if 0 != reachable & _ones(width, slot) != reachable:
                varying.add(wire)
        for slot in opened:
            reachable = _forget(reachable, width, slot)
    return set(range(network.inputs, network.wires)) - varying


def _eliminate(network):
    switches = network.switches[::-1]
    first_use = {wire: step for step, switch in reversed(list(enumerate(switches))) for wire in switch.wires}
    last_use = {wire: step for step, switch in enumerate(switches) for wire in switch.wires}
    # An input keeps its slot to the end, and lends it out until its own first switch.
    busy_until, slot_of = defaultdict(lambda: -1), {wire: wire for wire in range(network.inputs)}
    for wire in sorted((wire for wire in first_use if wire >= network.inputs), key=first_use.get):
        slot = 0
        while busy_until[slot] >= first_use[wire] or (
            slot < network.inputs and first_use.get(slot, len(switches)) <= last_use[wire]
        ):
            slot += 1
        slot_of[wire], busy_until[slot] = slot, last_use[wire]
    width = max(slot_of.values()) + 1

    table, steps = (1 << (1 << width)) - 1, []
    for step, (wires, coefficients, low, high) in enumerate(switches):
        slots = {wire: slot_of[wire] for wire in wires}
        table &= _between(width, zip(slots.values(), coefficients), low, high)
        steps.append((table, slots, [slots[wire] for wire in wires if first_use[wire] == step]))
        for wire in wires:
            if wire >= network.inputs and last_use[wire] == step:
                table = _forget(table, width, slots[wire])
    return table & ((1 << (1 << network.inputs)) - 1), width, steps


@cache
def _ones(width, slot):
    return int(("1" * (1 << slot) + "0" * (1 << slot)) * (1 << (width - slot - 1)), 2)


def _between(width, terms, low, high):
    by_sum = {0: (1 << (1 << width)) - 1}
    for slot, coefficient in terms:
        before, by_sum = by_sum, defaultdict(int)
        for total, table in before.items():
            taken = table & _ones(width, slot)
            by_sum[total + coefficient] |= taken
            by_sum[total] |= table ^ taken
    return sum(table for total, table in by_sum.items() if low <= total <= high)


def _forget(table, width, slot):
    either = (table | table << (1 << slot)) & _ones(width, slot)
    return either | either >> (1 << slot)
