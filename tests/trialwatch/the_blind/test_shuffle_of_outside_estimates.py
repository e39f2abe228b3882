"""What the statistician enters from an outside model never shows on the open side."""

import pytest

from tests.support.outside_model import PLAN, entry, external_protocol, send, start


@pytest.mark.long
def test_two_different_entries_leave_all_that_the_blinded_see_the_same(observer):
    protocol = external_protocol(rest=PLAN + observer.recipients)

    def watch(*numbers):
        desk = observer.fresh_desk()
        start(desk, protocol)
        seen = [send(desk, 20), *observer.after_a_run(desk, "t")]
        desk.run(*entry(*numbers))
        seen += [desk.run("status", "t", "--json"), *observer.after_a_run(desk, "t")]
        visible = observer.visible(desk, seen)
        return desk.looks()[0]["comparisons"][0]["crossed"], visible

    strong, seen_with_strong = watch(2.718281828, 0.123456789, "--degrees-of-freedom", 17.25)
    null, seen_with_null = watch(0, 1)

    assert (strong, null) == ("efficacy", None)
    for name, seen in seen_with_strong.items():
        assert seen, name
        assert seen == seen_with_null[name], name
