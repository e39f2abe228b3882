"""Who holds alpha, and what has been rejected, never shows on the open side."""

import pytest

from tests.support.three_endpoints import LAST_DAY, ThreeEndpoints, graph_protocol

TRIAL = ThreeEndpoints.simulated(progression=0.4, death=0.4)
MONITORING = (
    '[plan]\nsubjects = 240\n[monitoring]\nconditional_power = "nightly"\nlow_power = 0.2\n'
)


@pytest.mark.long
def test_shuffling_the_codes_of_a_graph_changes_nothing_that_the_blinded_see(observer):
    protocol = graph_protocol('stop_needs = ["pfs", "os"]', rest=MONITORING + observer.recipients)

    def watch(codes):
        desk = observer.fresh_desk()
        seen = [desk.add(protocol), desk.codes(codes)]
        for as_of in ("2021-06-30", LAST_DAY):
            seen.append(desk.ingest(TRIAL.extract(as_of), as_of))
            seen += observer.after_a_run(desk, "t")
        visible = observer.visible(desk, seen)
        return [each["rejected"] for each in desk.looks()[-1]["hypotheses"]], visible

    real, seen_with_real = watch(TRIAL.codes())
    shuffled, seen_with_shuffled = watch(TRIAL.codes(shuffle_seed=1))

    assert (real, shuffled) == ([True] * 3, [False] * 3)
    for name, seen in seen_with_real.items():
        assert seen, name
        assert seen == seen_with_shuffled[name], name
