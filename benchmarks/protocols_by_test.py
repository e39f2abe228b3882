"""A protocol for each test, with three analyses at a one-sided alpha of 0.025, at any size."""

from dataclasses import dataclass

from trialwatch.designs import design_of, read_protocol

ALPHA = 0.025
SPENDING = 'efficacy = "spending-obrien-fleming"'

_TIMES = "hazard_ratio = 0.65\ncontrol_median_days = 300"
_DELAYED = f"{_TIMES}\neffect_delay_days = 90"
_RATES = "control_rate = 0.35\ntreatment_rate = 0.52"
_MEANS = "difference = 0.35\nsd = 1"
_COUNTS = "rate_ratio = 0.65\ncontrol_events_per_year = 1\ndispersion = 0.8"
_LEVELS = "odds_ratio = 1.9\ncontrol_probabilities = [0.1, 0.25, 0.35, 0.3]"
_ADJUSTED = 'covariates = ["age", "score"]'
_PROGNOSTIC = "covariate_correlation = 0.6"
_POSTERIOR = 'test = { family = "posterior-benefit", posterior_cutoffs = [0.999, 0.995, 0.977] }'
_COMPONENTS = """
[endpoints.death]
kind = "survival"
plan = { hazard_ratio = 0.7, control_median_days = 900 }
[endpoints.symptoms]
kind = "continuous"
outcome_days = 90
plan = { difference = 0.35, sd = 1 }
"""
_HIERARCHY = 'outcomes = ["death", "symptoms"]'


@dataclass(frozen=True)
class TestedTrial:
    """`counted` is the count at the final analysis, as a share of the subjects."""

    __test__ = False

    kind: str
    endpoint: str
    plan: str
    counted: float = 2 / 3

    @property
    def holds_alpha(self):
        return "posterior_cutoffs" not in self.endpoint

    def protocol(self, subjects=300, form="counts", design="", arms=2):
        """Its text, with a list of "counts", with "triggers", or as a "graph" of one hypothesis."""
        counts = [round(subjects * self.counted * third / 3) for third in (1, 2, 3)]
        names = ["control", "active", "high"][:arms]
        efficacy = SPENDING if self.holds_alpha and "efficacy" not in design else ""
        lines = [
            f'id = "t"\narms = {names}',
            f"[plan]\nsubjects = {subjects}\nenrollment_days = 365\ndropout_per_year = 0.05",
            self.plan,
        ]
        endpoint = f'kind = "{self.kind}"\n{self.endpoint}'
        if form == "graph" or self.kind == "hierarchical":
            lines += [f"[endpoints.main]\n{endpoint}", f"[design]\n{efficacy}"]
            lines += [f"[hypotheses.main]\nalpha = {ALPHA}\nplanned = {counts[-1]}\n{design}"]
            lines += [f"[[looks]]\nevents = {{ main = {count} }}" for count in counts]
        elif form == "triggers":
            lines += [f"[endpoint]\n{endpoint}", f"[design]\n{efficacy}\n{design}"]
            lines += [f"[[looks]]\nevents = {count}" for count in counts]
            lines += ["days_after_last_subject = 30"]
        else:
            lines += [
                f"[endpoint]\n{endpoint}",
                f"[design]\nlooks = {counts}\n{efficacy}\n{design}",
            ]
        return "\n".join(lines) + "\n"

    def design(self, *arguments, **options):
        return design_of(read_protocol(self.protocol(*arguments, **options).encode(), "protocol"))


def _survival(endpoint, plan=_TIMES, counted=2 / 3):
    return TestedTrial("survival", endpoint, plan, counted)


def _outcome(kind, endpoint, plan):
    return TestedTrial(kind, f"outcome_days = 60\n{endpoint}", plan, 0.96)


def _adjusted(kind, endpoint, plan):
    return _outcome(kind, f"{endpoint}\n{_ADJUSTED}", f"{plan}\n{_PROGNOSTIC}")


TRIALS = {
    "log-rank": _survival(""),
    "cox": _survival(f'test = "cox"\n{_ADJUSTED}', f"{_TIMES}\n{_PROGNOSTIC}"),
    "cox-margin": _survival(f'test = "cox"\nmargin = 1.4\n{_ADJUSTED}', f"{_TIMES}\n{_PROGNOSTIC}"),
    "weighted-log-rank": _survival('test = { family = "weighted-log-rank", gamma = 1 }', _DELAYED),
    "modest-weights": _survival(
        'test = { family = "weighted-log-rank", max_weight = 2 }', _DELAYED
    ),
    "max-combo": _survival('test = "max-combo"', _DELAYED),
    "restricted-mean": _survival('test = "restricted-mean"\nhorizon_days = 240'),
    "gray": _survival('test = "gray"', f"{_TIMES}\ncompeting_median_days = 700", 0.5),
    "case-split": _survival(
        'test = { family = "case-split", null_efficacy = 0.3 }',
        "hazard_ratio = 0.25\ncontrol_median_days = 2000",
        0.2,
    ),
    "lwyy": TestedTrial("recurrent", "", _COUNTS, 1),
    "negative-binomial": TestedTrial(
        "recurrent", f'test = "negative-binomial"\n{_ADJUSTED}', f"{_COUNTS}\n{_PROGNOSTIC}", 1
    ),
    "risk-ratio": _outcome("binary", 'measure = "ratio"', _RATES),
    "risk-ratio-margin": _outcome("binary", 'measure = "ratio"\nmargin = 0.75', _RATES),
    "odds-ratio": _outcome("binary", 'measure = "odds-ratio"', _RATES),
    "adjusted-rates": _adjusted("binary", "", _RATES),
    "adjusted-risk-ratio": _adjusted("binary", 'measure = "ratio"', _RATES),
    "adjusted-odds-ratio": _adjusted("binary", 'measure = "odds-ratio"', _RATES),
    "adjusted-means": _adjusted("continuous", "", _MEANS),
    "proportional-odds": _adjusted("ordinal", 'levels = ["dead", "ill", "home", "well"]', _LEVELS),
    "win-ratio": TestedTrial("hierarchical", _HIERARCHY + _COMPONENTS, "", 1 / 3),
    "win-ratio-fixed": TestedTrial(
        "hierarchical", f"{_HIERARCHY}\nmax_follow_up_days = 180{_COMPONENTS}", "", 1
    ),
    "external": _outcome("external", "", _MEANS),
    "posterior-binary": _outcome("binary", _POSTERIOR, _RATES),
    "posterior-continuous": _outcome("continuous", _POSTERIOR, _MEANS),
    "posterior-survival": _survival(_POSTERIOR),
}
