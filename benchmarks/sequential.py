"""Designs and analyses, beside rpact. It needs Rscript and rpact (Debian's r-cran-rpact)."""

import subprocess
from pathlib import Path

from benchmarks.measuring import seconds
from trialstats import sequential

SPENDING = "spending-obrien-fleming"


def design(binding):
    sequential.boundaries(looks=5, efficacy=SPENDING, futility=SPENDING, power=0.9, binding=binding)


def analysis():
    looks = {"efficacy": SPENDING, "information": [25, 37.5, 50], "max_information": 50}
    bounds = sequential.observed_boundaries(**looks).efficacy_z
    sequential.repeated_intervals(**looks, z=[1.5, 2, 2.4])
    for k, z in enumerate([1.5, 2]):
        later = {"future_information": looks["information"][k + 1 :], "efficacy_z": bounds[k + 1 :]}
        sequential.conditional_power(z=z, information=looks["information"][k], **later)
    sequential.stagewise_inference(z=2.4, information=looks["information"], efficacy_z=bounds[:2])


def main():
    script = Path(__file__).with_name("rpact.R")
    *theirs, version = subprocess.check_output(["Rscript", script], text=True).split()
    tasks = {
        "Five looks, beta spending, not binding": lambda: design(False),
        "The same, binding": lambda: design(True),
        "Three-look survival analysis, with repeated and stage-wise inference": analysis,
    }
    print(f"| Task | Trialwatch | rpact {version} | Ratio |")
    for (name, task), slow in zip(tasks.items(), map(float, theirs), strict=True):
        fast = seconds(task)
        print(f"| {name} | {1000 * fast:.0f} ms | {1000 * slow:,.0f} ms | {slow / fast:.0f} |")


if __name__ == "__main__":
    main()
