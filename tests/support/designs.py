"""A small protocol of each kind that the service can run and simulate."""

from tests.support.trials import protocol
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.simulation import SimulationRequest

THREE = ("placebo", "low", "high")
PLANS = {
    "survival": "hazard_ratio = 0.6\ncontrol_median_days = 30",
    "binary": "control_rate = 0.3\ntreatment_rate = 0.5",
    "continuous": "difference = 0.4\nsd = 1",
}
BEST = '[randomization]\nrule = { family = "probability-best", tempering = 0.5 }\n'
BEST += "update_every = 40\nburn_in = 8\nmin_probability = 0.1\n"
ACCELERATION = '[randomization]\nrule = { family = "acceleration", threshold_z = 0.8 }\n'
PROMISING = '[reestimation]\nmethod = "promising-zone"\npower = 0.9\nmax_size = 240\n'
SEAMLESS = PROMISING.replace("promising-zone", "seamless")
FUTILITY = 'futility = { family = "fixed", z = [0] }\n'


def design(kind, *, endpoint="", rest="", looks=(60, 120), subjects=None, efficacy=True, **parts):
    subjects = subjects or (260 if kind == "survival" else 135)
    plan = f"[plan]\nsubjects = {subjects}\nenrollment_days = 70\ndropout_per_year = 0.4\n"
    endpoint += "\noutcome_days = 8" * (kind != "survival")
    rest = f"{plan}{PLANS[kind]}\n{rest}"
    text = protocol(kind=kind, looks=looks, endpoint=endpoint, rest=rest, **parts)
    return text if efficacy else text.replace("efficacy =", "# efficacy =")


DESIGNS = {
    "futility and harm": design(
        "survival",
        looks=(40, 80, 120),
        endpoint="max_follow_up_days = 40",
        design='futility_power = 0.2\nharm = { family = "spending-pocock" }',
    ),
    "superiority margin": design("survival", endpoint="margin = 0.9"),
    "stated bounds": design(
        "survival",
        looks=(40, 80, 120),
        design='futility = { estimate = ["none", 0.9] }\nharm = { estimate = [1.2, "none", 1.1] }',
    ),
    "unadjusted arms": design(
        "binary",
        arms=THREE,
        design='multiplicity = "none"\nsides = 2\nfutility = { estimate = [0.02] }',
    ),
    "survival margin": design("survival", endpoint="margin = 1.2\nhigher_is_better = false"),
    "binary margin": design("binary", endpoint="margin = 0.05", top="ratio = [1, 2]"),
    "promising survival": design("survival", rest=PROMISING),
    "promising weighted": design(
        "continuous", rest=PROMISING + 'test = "weighted"\nmin_conditional_power = 0.1'
    ),
    "inverse normal": design("binary", design='combination = "inverse-normal"'),
    "fisher": design("continuous", design=f'combination = "fisher"\n{FUTILITY}binding = true'),
    "circular": design("continuous", design='combination = "circular"', efficacy=False),
    "constant": design("continuous", design='combination = "constant"'),
    "best binary": design("binary", rest=BEST),
    "best fixed": design(
        "continuous",
        rest=BEST.replace("0.5", "1").replace("= 40", "= 20") + 'period_weights = "fixed"',
    ),
    "best survival": design("survival", arms=THREE, rest=BEST + "control_share = 0.3"),
    "accelerated": design("continuous", arms=THREE, looks=(45, 80, 120), rest=ACCELERATION),
    "neyman": design(
        "continuous", rest='[randomization]\nrule = { family = "neyman" }\nupdate_every = 30'
    ),
    "dunnett bounds": design("continuous", arms=THREE, design=FUTILITY),
    "dunnett survival": design("survival", arms=THREE, design=FUTILITY),
    "closed test": design(
        "binary", arms=THREE, design='combination = "inverse-normal"\nselect_best = true'
    ),
    "closed fisher": design(
        "continuous", arms=THREE, design=f'combination = "fisher"\n{FUTILITY}', efficacy=False
    ),
    "survival by stages": design(
        "survival",
        arms=THREE,
        looks=(30, 110),
        endpoint="max_follow_up_days = 35",
        design='combination = "inverse-normal"\nselect_best = true\nfirst_stage_share = 0.6',
        efficacy=False,
    ),
    "survival fisher": design(
        "survival",
        looks=(30, 70),
        endpoint="max_follow_up_days = 35",
        design='combination = "fisher"',
        efficacy=False,
    ),
    "seamless": design(
        "continuous", arms=THREE, design="select_best = true", rest=SEAMLESS, efficacy=False
    ),
}


def parsed(text):
    return read_protocol(text.encode(), "protocol.toml")


def simulate(protocol, trials, seed=0, estimates=(), trend=0, workers=1):
    request = SimulationRequest(trials, seed, estimates, trend=trend, workers=workers)
    return design_of(protocol).simulate(request)


def simulation_inputs(protocol, estimates=(), trend=0):
    return design_of(protocol).simulation_inputs(SimulationRequest(truth=estimates, trend=trend))
