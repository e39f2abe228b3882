"""Bounds as charters state them: scales, skipped analyses, two sides and unadjusted arms."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy.stats import norm, t

from tests.support.designs import THREE, design, parsed, simulate
from tests.support.normal_looks import chance_below, correlation_of
from tests.support.trials import CGD, codes, day, feed, outcomes, protocol
from trialwatch.designs import design_of
from trialwatch.designs.protocol_file import protocol_from_json
from trialwatch.errors import InputError
from trialwatch.planning.sizing import plan_of

LOOKS = (100, 200, 300)
TWO_SIDED = "alpha = 0.05\nsides = 2\n"
OBRIEN_FLEMING = [3.7103, 2.5114, 1.9930]  # of three equal looks, as rpact and gsDesign give them


def planned(**parts):
    return plan_of(parsed(protocol(**{"looks": LOOKS} | parts)))


def column(view, name):
    return [getattr(look, name) for look in view.looks]


def obrien_fleming_spent(fraction):
    return 2 * norm.sf(norm.isf(0.0125) / np.sqrt(fraction))


# The plan.


def test_cove_has_its_published_hazard_ratios_at_the_bounds(desk):
    file = desk.write("cove.toml", protocol(looks=(53, 106, 151), endpoint="margin = 0.7"))
    looks = desk.json("plan", file)["looks"]
    found = [look["efficacy_estimate"] for look in looks]
    assert found == pytest.approx([0.259, 0.435, 0.505], abs=0.0012)
    assert "0.505" in desk.run("plan", file).out


@pytest.mark.long
def test_keynote_189_has_its_published_nominal_p_value(desk):
    file = desk.write("keynote.toml", protocol(looks=(235, 416), design="alpha = 0.0155"))
    assert desk.json("plan", file)["looks"][0]["nominal_p"] == pytest.approx(0.00128, abs=5e-6)
    assert "0.00128" in desk.run("plan", file).out


def test_a_plan_gives_differences_at_the_bounds_and_harm_against_no_difference():
    view = planned(
        kind="continuous",
        endpoint="margin = 1\nhigher_is_better = false",
        efficacy="{ z = [3, 3] }",
        design='futility = { estimate = [2, "none"] }\nharm = { z = [2, "none", 2] }',
        rest="[plan]\ndifference = 0\nsd = 5",
    )
    first = view.looks[0]  # whose standard error is 1
    assert (first.efficacy_estimate, first.harm_estimate) == pytest.approx((1 - 3, 2))
    assert (first.futility_estimate, first.futility_z) == pytest.approx((2, -1))
    assert (view.looks[1].futility_z, view.looks[1].harm_z) == (None, None)


@pytest.mark.parametrize(("sides", "text"), [(1, ""), (2, TWO_SIDED)])
def test_the_final_analysis_spends_what_stated_interim_bounds_leave(sides, text):
    view = planned(efficacy="{ nominal_p = [0.001, 0.004] }", design=text)
    bounds = np.array(column(view, "efficacy_z"))
    assert bounds[:2] == pytest.approx(norm.isf(np.array([0.001, 0.004]) / sides))
    assert column(view, "nominal_p")[:2] == pytest.approx([0.001, 0.004])
    kept = chance_below(bounds, correlation_of(LOOKS), above=-bounds if sides == 2 else None)
    assert 1 - kept == pytest.approx(0.025 * sides, abs=2e-6)


def test_stated_interim_bounds_leave_several_arms_their_family_wise_alpha():
    bounds = column(planned(arms=THREE, looks=(100, 200), efficacy="{ z = [2.8] }"), "efficacy_z")
    correlation = np.kron([[1, 0.5], [0.5, 1]], correlation_of([100, 200]))
    assert chance_below(bounds * 2, correlation) == pytest.approx(0.975, abs=5e-6)


def test_a_skipped_analysis_spends_nothing_and_the_next_catches_up():
    skipping = '{ family = "spending-obrien-fleming", skip = [1] }'
    view = planned(
        efficacy=skipping,
        design=f"harm = {skipping}\nfutility = {skipping}\npower = 0.9",
    )
    first, second, _ = view.looks
    assert (first.efficacy_z, first.futility_z, first.harm_z, first.nominal_p) == (None,) * 4
    assert first.cumulative_alpha == 0
    assert second.efficacy_z == pytest.approx(norm.isf(obrien_fleming_spent(2 / 3)))
    assert second.harm_z == pytest.approx(-second.efficacy_z)
    two_looks = planned(looks=LOOKS[1:], design='futility = "spending-obrien-fleming"\npower = 0.9')
    assert second.futility_z == pytest.approx(two_looks.looks[0].futility_z)


def test_p_values_for_futility_and_harm_are_each_one_sided():
    text = 'futility = { nominal_p = [0.7, 0.3] }\nharm = { nominal_p = [0.01, "none", 0.05] }'
    view = planned(design=text)
    assert column(view, "futility_z")[:2] == pytest.approx(norm.isf([0.7, 0.3]))
    assert column(view, "harm_z") == pytest.approx([norm.ppf(0.01), None, norm.ppf(0.05)])


def test_futility_beside_two_sides_costs_power_and_leaves_the_bounds_alone():
    text = TWO_SIDED + "futility = { z = [0, 1] }"
    view = planned(design=text, rest="[plan]\nhazard_ratio = 0.7")
    bounds = column(view, "efficacy_z")
    assert bounds == pytest.approx(OBRIEN_FLEMING, abs=1e-4)
    assert column(view, "harm_z") == pytest.approx(-np.array(bounds))
    means = -np.log(0.7) * np.sqrt(np.array(LOOKS) / 4)
    power = norm.sf(bounds[0] - means[0])
    for k in (1, 2):
        lower = [*[0, 1][:k], bounds[k]]
        upper = [*bounds[:k], np.inf]
        power += chance_below(upper, correlation_of(LOOKS[: k + 1]), means[: k + 1], lower)
    assert view.power == pytest.approx(power, abs=1e-5)


@pytest.mark.parametrize(
    "futility",
    [
        'futility = { family = "hwang-shih-decani", gamma = -2 }\npower = 0.9',
        'futility_power = 0.3\nfutility_power_under = "design"\npower = 0.9',
    ],
)
def test_futility_beside_two_sides_is_that_of_one_side_at_half_the_alpha(futility):
    one_side = column(planned(design=futility), "futility_z")
    assert column(planned(design=TWO_SIDED + futility), "futility_z") == pytest.approx(one_side)


@pytest.mark.parametrize("test", ["", 'combination = "inverse-normal"'])
def test_unadjusted_arms_have_the_bounds_of_one_and_say_so(test):
    view = planned(kind="binary", arms=THREE, design=f'multiplicity = "none"\n{test}')
    assert column(view, "efficacy_z") == pytest.approx(OBRIEN_FLEMING, abs=1e-4)
    assert "no adjustment between arms" in view.method.design
    assert "family-wise" not in view.method.design


@pytest.mark.long
def test_bounds_that_spend_too_much_are_warned_of_once_by_add_and_by_plan(desk):
    added = desk.add(protocol(looks=LOOKS, efficacy="{ z = [3, 3, 1.96] }"))
    assert "spend 0.0259" in added.out + added.err
    assert len(desk.json("plan", "protocol.toml")["warnings"]) == 1


# A look.


@pytest.mark.long
def test_the_final_bound_follows_the_information_observed(desk, plain_reports):
    desk.add(protocol(looks=(20, 40), efficacy="{ nominal_p = [0.01] }"))
    desk.codes(codes([0, 1] * 40))
    desk.ingest(feed([1] * 30 + [5] * 20 + [None] * 30), day(9))
    desk.run("run")
    looks = desk.looks()
    bounds = [look["efficacy_z"] for look in looks]
    assert chance_below(bounds, correlation_of([30, 50])) == pytest.approx(0.975, abs=1e-6)
    assert [look["nominal_p"] for look in looks] == pytest.approx([0.01, norm.sf(bounds[1])])


@pytest.mark.long
def test_a_crossing_is_told_as_the_p_value_that_the_charter_states(desk, hooks):
    efficacy = "{ nominal_p = [0.001, 0.02] }"
    rest = hooks.recipient("closed")
    desk.load(CGD, "1989-09-01", efficacy=efficacy, design=TWO_SIDED, rest=rest)
    desk.run("run")
    data = hooks.received("closed", "boundary.crossed")[0]["data"]
    assert data["bound"] == pytest.approx(norm.isf(data["stated_bound"]["bound"] / 2))
    assert data["stated_bound"]["observed"] == pytest.approx(2 * norm.sf(data["z"]))
    assert "two-sided nominal p-value is" in desk.run("status", "cgd", "--closed").out
    assert all(each["agrees"] for each in desk.json("reproduce", "cgd"))


@pytest.mark.parametrize(("shift", "crossed"), [(-1e-4, "futility"), (1e-4, None)])
@pytest.mark.long
def test_a_bound_on_the_hazard_ratio_is_crossed_by_the_estimate(desk, hooks, shift, crossed):
    times = np.array([1, 2, 2, 3, 4, 5, 5, 6, 7, 8] + [9] * 10)
    arms = np.array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1] + [0, 1] * 5)
    table = pd.DataFrame({"time": times, "event": times < 9, "arm": arms})
    ratio = CoxPHFitter().fit(table, "time", "event").hazard_ratios_["arm"]
    futility = f"futility = {{ estimate = [{ratio + shift}] }}"
    desk.add(protocol(looks=(10, 18), design=futility, rest=hooks.recipient("closed")))
    desk.codes(codes(arms))
    desk.ingest(feed([int(time) if time < 9 else None for time in times]), day(9))
    desk.run("run")
    look = desk.looks()[0]
    found = look["comparisons"][0]
    assert found["crossed"] == crossed
    assert found["futility_estimate"] == ratio + shift
    assert look["futility_z"] == pytest.approx(found["z"], abs=1e-3)
    assert (found["z"] <= look["futility_z"]) == bool(crossed)
    alerts = [each["data"] for each in hooks.received("closed", "boundary.crossed")]
    assert [each["stated_bound"]["scale"] for each in alerts] == ["estimate"] * bool(crossed)
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


@pytest.mark.parametrize(("arm", "crossed"), [(1, "harm"), (0, None)])
@pytest.mark.long
def test_a_hazard_ratio_without_a_finite_estimate_is_on_its_own_side(
    desk, plain_reports, arm, crossed
):
    text = "futility = { estimate = [1] }\nharm = { estimate = [2, 2] }"
    desk.add(protocol(design=text))
    desk.codes(codes([arm] * 4 + [0, 1] * 4))
    desk.ingest(feed([1, 2, 3, 4] + [None] * 8), day(9))
    desk.run("run")
    assert desk.looks()[0]["comparisons"][0]["crossed"] == crossed
    assert ("no finite estimate" in desk.run("status", "t", "--closed").out) == bool(crossed)


@pytest.mark.long
def test_each_arm_meets_the_bound_with_its_own_estimate_and_equality_crosses(desk, plain_reports):
    text = 'futility = { estimate = [0.1, 0.1] }\nmultiplicity = "none"'
    desk.add(protocol(kind="binary", arms=THREE, looks=(30, 60, 90), design=text))
    desk.codes(codes([0] * 10 + [1] * 10 + [2] * 10, THREE))
    values = [int(k < responses) for responses in (7, 8, 9) for k in range(10)]
    desk.ingest(outcomes(values), day(40))
    desk.run("run")
    view = desk.json("status", "t", "--closed")
    low, high = view["looks"][0]["comparisons"]
    assert (low["crossed"], high["crossed"]) == ("futility", None)  # 0.8 - 0.7 > 0.1 in floats
    error = np.sqrt(0.8 * 0.2 * 2 / 10)
    assert high["stated_bounds"][0]["z"] == pytest.approx(0.1 / error)

    # The next bound is obeyed in conditional power, at the arm's own information.
    second, final = (look["efficacy_z"] for look in view["projected"])
    roots = np.sqrt([2, 3])
    upper = np.array([second, final]) * roots - high["z"]
    futile = 0.1 / error * 2 - high["z"]
    late = chance_below([upper[0], np.inf], [[1, 1], [1, 2]], above=[futile, upper[1]])
    power = norm.sf(upper[0]) + late
    assert high["conditional_power"]["under_null"] == pytest.approx(power, abs=1e-5)


@pytest.mark.long
def test_harm_on_the_estimate_ignores_the_margin(desk, plain_reports):
    harm = "harm = { estimate = [-1, -1] }"
    desk.add(protocol(kind="continuous", endpoint="margin = 3", design=harm))
    desk.codes(codes([0, 1, 0, 1]))
    desk.ingest(outcomes([5, 3, 7, 5]), day(9))
    desk.run("run")
    look = desk.looks()[0]
    assert look["comparisons"][0]["crossed"] == "harm"
    assert look["harm_z"] == pytest.approx(norm.ppf(t.cdf(-1 / np.sqrt(2), 2)))


@pytest.mark.long
def test_stated_bounds_go_with_analyses_by_the_calendar(desk, plain_reports):
    triggers = "[[looks]]\non = 2024-01-04\n[[looks]]\nevents = 40"
    text = protocol(
        efficacy="{ nominal_p = [0.01] }", design="futility = { estimate = [0.9] }", rest=triggers
    )
    desk.add(text.replace("looks = [4, 8]", ""))
    assert desk.json("plan", "protocol.toml")["looks"][0]["futility_estimate"] == 0.9
    desk.codes(codes([0, 1] * 40))
    desk.ingest(feed([1] * 30 + [5] * 20 + [None] * 30), day(9))
    desk.run("run")
    looks = desk.looks()
    bounds = [look["efficacy_z"] for look in looks]
    assert chance_below(bounds, correlation_of([30, 50])) == pytest.approx(0.975, abs=1e-6)
    assert [look["comparisons"][0]["crossed"] for look in looks] == ["futility", None]


# The protocol.

EVERY_SCALE = protocol(
    looks=(22, 33, 44),
    name="cgd",
    arms=CGD.arms,
    efficacy='{ nominal_p = ["none", 0.001] }',
    design='futility = { estimate = [1.0, "none"] }\n'
    'harm = { family = "spending-pocock", skip = [1] }',
)


def test_a_stored_protocol_reads_back_equal():
    read = parsed(EVERY_SCALE)
    assert protocol_from_json(read.model_dump_json()) == read


@pytest.mark.long
def test_stated_bounds_freeze_and_allow_no_extra_look(desk, plain_reports):
    desk.add(EVERY_SCALE)
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", trial="cgd")
    desk.run("run")
    desk.run("trial", "amend", desk.write("p.toml", f'title = "Renamed"\n{EVERY_SCALE}'))
    changes = {"efficacy": ("0.001", "0.002"), "futility": ("1.0", "1.1"), "harm": ("[1]", "[2]")}
    for key, change in changes.items():
        file = desk.write("p.toml", EVERY_SCALE.replace(*change))
        assert f"design.{key}: cannot change" in desk.refused("trial", "amend", file)
    skipping = protocol(efficacy='{ family = "spending-pocock", skip = [1] }')
    with pytest.raises(InputError):
        design_of(parsed(skipping)).check_extra_look()


@pytest.mark.parametrize(
    ("efficacy", "text", "message"),
    [
        ("{ z = [-3, -2] }", "", "efficacy.z: must be above 0"),
        ("{ z = [0.001] }", "", "efficacy.z: 0.001 looks like a p-value"),
        ("{ nominal_p = [0.999] }", "", "efficacy.nominal_p: 0.999 is above 0.5"),
        ("{ nominal_p = [3] }", "", "efficacy.nominal_p, item 1"),
        ("{ nominal_p = [0.03] }", "", "efficacy.nominal_p: these bounds spend 0.03"),
        ("{ estimate = [0.5] }", "", "efficacy.estimate: is for futility and harm"),
        ('{ z = [3, "none"] }', "", 'cannot end in "none"'),
        ('{ z = ["skip"] }', "", 'must be a number, or "none"'),
        ("{ z = [3, 3, 2] }", "", "efficacy.z: has 3 values but needs 2, or 1"),
        ("{ z = [3], nominal_p = [0.1] }", "", "and only one"),
        ("{ z = [3], skip = [1] }", "", "skip is for a spending family"),
        ('{ family = "pocock", nominal_p = [0.1] }', "", "takes no nominal_p"),
        ('{ family = "spending-pocock", skip = [2] }', "", "efficacy.skip: is for interim"),
        ("{ z = [3] }", "harm = { z = [-2, -2] }", "harm.z: is a bound on -z"),
        ("{ z = [3] }", "harm = { estimate = [0.8, 1] }", "favors the experimental arm"),
        ("{ z = [3] }", "futility = { estimate = [0] }", "must be a hazard ratio, above 0"),
        ("{ z = [3] }", "futility = { estimate = [0.01] }", "beyond the efficacy bound"),
        ("{ z = [3] }", "futility = { nominal_p = [1e-4] }", "nominal_p: is beyond the efficacy"),
        ("{ z = [3] }", "futility = { estimate = [1, 1] }", "has 2 values but needs 1"),
        ("{ z = [3] }", "futility = { estimate = [1] }\nbinding = true", "binding: must be false"),
        ("{ z = [3] }", "futility = { z = [0] }\nbinding = true\nsides = 2", "binding: must be"),
        ("{ z = [3] }", 'multiplicity = "none"', "is for three arms or more"),
        (
            "{ z = [3] }",
            "futility = { estimate = [0.3] }\n[plan]\nhazard_ratio = 0.4",
            "no worse than the planned 0.4",
        ),
    ],
)
def test_a_likely_slip_is_refused_with_its_key(efficacy, text, message):
    with pytest.raises(InputError, match=message):
        parsed(protocol(efficacy=efficacy, design=text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('combination = "inverse-normal"\nfutility = { estimate = [0] }', "a test by stages"),
        ("futility = { estimate = [5] }", "between -1 and 1"),
        ('multiplicity = "none"\nselect_best = true', "none cannot go with design.select_best"),
        ('multiplicity = "none"\ncombination = "fisher"', "none needs the inverse-normal"),
    ],
)
def test_what_would_not_hold_together_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parsed(design("binary", arms=THREE, design=text))


# The simulator.


def simulated(kind, text, efficacy=None, **parts):
    file = design(kind, design=text, **parts)
    if efficacy:
        file = file.replace('{ family = "spending-obrien-fleming" }', efficacy)
    arms = len(parts.get("arms", "ab")) - 1
    return simulate(parsed(file), 40_000, estimates=[float(kind == "survival")] * arms)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "text", "efficacy", "alpha"),
    [
        ("continuous", "", "{ nominal_p = [0.01] }", 0.025),
        ("continuous", TWO_SIDED, "{ nominal_p = [0.02] }", 0.05),
        ("continuous", 'combination = "inverse-normal"', "{ nominal_p = [0.01] }", 0.025),
        ("continuous", 'combination = "fisher"', "{ nominal_p = [0.01] }", 0.025),
        ("survival", "", '{ family = "spending-pocock", skip = [1] }', 0.025),
    ],
)
def test_the_level_is_alpha(kind, text, efficacy, alpha):
    found = simulated(kind, text, efficacy)
    assert found.type_one_error == pytest.approx(alpha, abs=3 * found.type_one_error_standard_error)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "bound"), [("survival", 1), ("continuous", 0)])
def test_half_of_null_trials_stop_at_a_bound_of_no_difference(kind, bound):
    found = simulated(kind, f"{TWO_SIDED}futility = {{ estimate = [{bound}] }}")
    first = found.looks[0]
    assert first.futility + first.harm == pytest.approx(0.5, abs=0.01)
    assert found.power < 0.025 + 3 * found.power_standard_error


@pytest.mark.long
@pytest.mark.parametrize("test", ["", 'combination = "inverse-normal"'])
def test_unadjusted_arms_each_have_alpha_and_together_more(test):
    found = simulated("continuous", f'multiplicity = "none"\n{test}', arms=THREE)
    assert found.arms_unadjusted
    assert [arm.rejected for arm in found.arms[1:]] == pytest.approx([0.025] * 2, abs=0.0025)
    assert found.type_one_error == pytest.approx(0.0455, abs=0.004)  # two z, correlated by a half
