"""The type I error with ratios that adapt, by how the test weighs its periods."""

from trialwatch.planning.simulating import simulate
from trialwatch.protocol import read_protocol

PLANS = {
    "binary": ("control_rate = 0.3, treatment_rate = 0.3", 210),
    "continuous": ("difference = 0, sd = 1", 210),
    "survival": ("hazard_ratio = 1, control_median_days = 120", 300),
}
PROTOCOL = """
id = "level"
arms = ["control", "active"]
endpoint = {{ kind = "{kind}" }}
plan = {{ subjects = {subjects}, enrollment_days = 600, {plan} }}
design = {{ looks = [100, 200], efficacy = "spending-obrien-fleming" }}
[randomization]
rule = {{ family = "probability-best", tempering = {tempering} }}
{more}
"""


def level(kind, tempering, more):
    if kind == "survival" and "fixed" in more:
        return "-"
    plan, subjects = PLANS[kind]
    text = PROTOCOL.format(kind=kind, subjects=subjects, plan=plan, tempering=tempering, more=more)
    return f"{simulate(read_protocol(text.encode(), ''), 30_000).type_one_error:.1%}"


def main():
    print("| `tempering` | Updates | `period_weights` | Binary | Continuous | Survival |")
    for tempering, every, weights in [
        *((0.5, None, "efficient"), (0.5, 50, "efficient"), (1, 20, "efficient")),
        *((0.5, 50, "fixed"), (1, 20, "fixed")),
    ]:
        more = f'period_weights = "{weights}"\n' + (f"update_every = {every}" if every else "")
        cells = [level(kind, tempering, more) for kind in PLANS]
        when = f"every {every}" if every else "at the look"
        print(f"| {tempering} | {when} | {weights} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
