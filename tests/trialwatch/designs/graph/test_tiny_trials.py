"""However few data an analysis by the calendar finds, it is taken, and its rejections hold."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.support.three_endpoints import ThreeEndpoints, graph_protocol
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import TreatmentCode, frame_of
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.looks import DoneLook

CUTOFFS = [
    date(2019, 12, 1),
    date(2020, 3, 1),
    date(2020, 9, 1),
    date(2021, 6, 1),
    date(2024, 1, 1),
]
HYPOTHESES = """
[hypotheses.pfs]
alpha = 0.1
planned = 12
passes_to = { os = 0.5, orr = 0.5 }
futility = { estimate = [2, 2, 2, 2] }
[hypotheses.os]
population = "high"
alpha = 0.1
planned = 8
passes_to = { pfs = 1 }
harm = { nominal_p = [0.1, 0.1, 0.1, 0.1] }
[hypotheses.orr]
planned = 20
efficacy = { nominal_p = [0.01, 0.01, "none", 0.01] }
passes_to = { os = 1 }
"""
LOOKS = "".join(f"[[looks]]\non = {day}\n" for day in CUTOFFS)
DESIGN = design_of(read_protocol(graph_protocol("", HYPOTHESES, LOOKS).encode(), "p.toml"))


def analyses(table, arms):
    cells = table.set_index("subject_id").astype(str)
    subjects = frame_of(cells.to_dict("index"), DESIGN.protocol)
    book = CodeBook(1, dict(zip(cells.index, map(TreatmentCode, arms), strict=True)), {})
    done, cuts = [], {}
    for look, cutoff in zip(DESIGN.looks_after([]), CUTOFFS, strict=True):
        cut = replace(DESIGN.cut(subjects, cutoff, book, AllocationHistory()), earlier=dict(cuts))
        cuts[look.number] = cut
        facts = {"cutoff": cutoff, "events": cut.count, "final": cutoff == CUTOFFS[-1]}
        done.append(DESIGN.analyze(cut, DoneLook(**dict(look), **facts, randomized=None), done))
        DESIGN.conditional_power(cut, done, DESIGN.looks_after(done))
    return done


@pytest.mark.parametrize("seed", range(12))
def test_alpha_never_grows_and_a_rejection_stands_and_agrees_with_its_adjusted_p_value(seed):
    random = np.random.default_rng(seed)
    size = int(random.choice([1, 3, 8, 30]))
    table = ThreeEndpoints.simulated(seed, size, progression=0.1, death=0.2).table
    arms = (table.arm == "active") & (seed % 4 > 0)  # at times, nobody has the experimental arm

    rejected = set()
    for look in analyses(table, arms.astype(int).tolist()):
        assert sum(look.graph.alphas.values()) <= 0.2 + 1e-12
        assert rejected <= (rejected := {each.name for each in look.hypotheses if each.rejected})
        for each in look.hypotheses:
            assert each.rejected == (each.adjusted_p_value <= 0.2)
