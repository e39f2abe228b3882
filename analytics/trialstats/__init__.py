"""Statistics for running trials: values in, frozen results out.

The public names are `InputError` and those that `trialstats.sequential`, `trialstats.compare`
and `trialstats.forecast` list in `__all__`. The modules inside those packages are internal.
"""

from trialstats.errors import InputError

__all__ = ["InputError"]
