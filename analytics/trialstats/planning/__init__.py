"""Before the first subject: sizes, expected events and calendars."""

from trialstats.planning.calendar import survival_schedule
from trialstats.planning.expected import expected_events
from trialstats.planning.means import sample_size_means
from trialstats.planning.ordinal import sample_size_ordinal
from trialstats.planning.precision import sample_size_precision
from trialstats.planning.rates import sample_size_rates
from trialstats.planning.recurrent import sample_size_recurrent
from trialstats.planning.sequential_parallel import sequential_parallel_design
from trialstats.planning.survival import sample_size_survival

__all__ = [
    "expected_events",
    "sample_size_means",
    "sample_size_ordinal",
    "sample_size_precision",
    "sample_size_rates",
    "sample_size_recurrent",
    "sample_size_survival",
    "sequential_parallel_design",
    "survival_schedule",
]
