"""A small trial whose endpoint an outside model analyzes. Its feed has no outcome's value."""

from tests.support.trials import as_csv, codes, day, protocol

SUBJECTS = 60
WAIT = 10  # days from randomization to the outcome
PLAN = f"[plan]\nsubjects = {SUBJECTS}\nenrollment_days = 60\ndifference = 1\nsd = 1\n"


def external_protocol(**parts):
    return protocol(**{"kind": "external", "looks": (20, 40, 60), "rest": PLAN} | parts)


def cutoff_of(outcomes):
    return day(outcomes - 1 + WAIT)


def dated_feed(outcomes, without=(), column="outcome_on", **columns):
    """Subject Sk is randomized on day k. The first so many have an outcome."""
    return as_csv(
        {"subject_id": f"S{k}", "randomized_on": day(k)}
        | {column: day(k + WAIT) if k < outcomes and k not in without else ""}
        | {name: cell(k) for name, cell in columns.items()}
        for k in range(min(outcomes + WAIT, SUBJECTS))
    )


def send(desk, outcomes, **more):
    return desk.ingest(dated_feed(outcomes, **more), cutoff_of(outcomes))


def start(desk, text=None, arms=("placebo", "active")):
    desk.add(text or external_protocol(arms=arms))
    desk.codes(codes([k % len(arms) for k in range(SUBJECTS)], arms))


def entry(estimate, error, *options):
    return "look", "estimate", "t", "--estimate", estimate, "--standard-error", error, *options
