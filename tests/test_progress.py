import io
import logging
import re
import sys

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler

from ocean_sparse_constraints import SparseConstraintComposite
from ocean_sparse_constraints.progress import show_progress

LOGGER = logging.getLogger("ocean_sparse_constraints")


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def three_rounds():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(sum(dimod.Binaries("abcd")) == 2, label="two")
    sampler = SparseConstraintComposite(SimulatedAnnealingSampler())
    sampler.sample_cqm(cqm, rounds=3, num_reads=5, seed=0).resolve()


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_each_round_is_shown_once_where_somebody_watches(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    with show_progress(), show_progress():
        three_rounds()
    assert re.findall(r"(?im)^\[ *\d+\.\d s\] round (\d)", sys.stderr.getvalue()) == ["1", "2", "3"]


def test_silent_when_piped(capfd):
    with show_progress():
        three_rounds()
    assert capfd.readouterr() == ("", "")


def test_silent_again_afterwards_even_after_an_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    before = LOGGER.level, list(LOGGER.handlers)
    with pytest.raises(KeyError), show_progress():
        raise KeyError
    three_rounds()
    assert not sys.stderr.getvalue()
    assert (LOGGER.level, LOGGER.handlers) == before
