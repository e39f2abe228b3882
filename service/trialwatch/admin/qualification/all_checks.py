"""Running every check of the qualification."""

from collections.abc import Callable, Iterable, Sequence

from trialwatch.admin.qualification import installed_copy, reference
from trialwatch.admin.qualification.checks import Qualification
from trialwatch.admin.qualification.reference import Case
from trialwatch.admin.qualification.replay_check import check_replay
from trialwatch.admin.qualification.safeguards import check_safeguards
from trialwatch.installation import wall_clock
from trialwatch.version import VERSION


def qualify(track: Callable[[Sequence[Case]], Iterable[Case]] = iter) -> Qualification:
    """Run every check. `track` may show the progress through the reference cases."""
    began = wall_clock()
    cases = reference.cases()
    checks = (
        installed_copy.check_files(),
        reference.check_coverage(cases),
        *map(reference.check_case, track(cases)),
        *check_replay(),
        *check_safeguards(),
    )
    return Qualification(
        software=VERSION,
        code_sha256=installed_copy.fingerprint(),
        ran_at=began,
        machine=installed_copy.machine(),
        libraries=installed_copy.libraries(),
        checks=checks,
    )
