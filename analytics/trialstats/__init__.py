"""Statistics for running trials: values in, frozen results out.

The public names are `InputError` and those that each package, such as `trialstats.sequential`,
lists in `__all__`. The modules inside the packages are internal.
"""

from trialstats.errors import InputError

__all__ = ["InputError"]
