"""Each calculator's slowest reference case, warm, beside a bare call that only checks inputs."""

from collections import defaultdict

from benchmarks.measuring import seconds
from tests.support.reference import CASES
from trialstats.arguments import arguments_of
from trialstats.calculators import CALCULATORS, calculate


def main():
    cases = defaultdict(list)
    for case in CASES:
        cases[case["method"]].append(case["inputs"])
    print("| Calculator | Slowest case, ms | Checking its inputs alone, ms |")
    for name, calculator in CALCULATORS.items():
        timed = [(seconds(lambda x=each, n=name: calculate(n, x), 3), each) for each in cases[name]]
        slowest, inputs = max(timed, key=lambda pair: pair[0])
        bare = seconds(lambda x=inputs, f=calculator: arguments_of(f).model_validate(x))
        print(f"| {name} | {1000 * slowest:.1f} | {1000 * bare:.2f} |")


if __name__ == "__main__":
    main()
