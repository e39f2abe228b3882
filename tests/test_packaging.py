import json
import os
import subprocess
import sys
import zipfile

import pytest

from tests.support.reference import CASES
from tests.support.trials import ROOT


@pytest.fixture
def site(tmp_path):
    """A folder into which the wheel is unpacked."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    return site


def python(site, *words):
    environment = os.environ | {"PYTHONPATH": str(site)}
    options = {"cwd": site.parent, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *words], **options)


@pytest.mark.long
def test_the_wheel_works_away_from_the_checkout(site, tmp_path):
    demo = site / "trialwatch/planning/demo"
    files = [demo / "protocol.toml", demo / "subjects.csv", "--codes", demo / "arms.csv"]
    program = (
        "from trialwatch.store.schema import migrations_folder; print(migrations_folder());"
        "from trialwatch.cli import main; main()"
    )
    done = python(site, "-c", program, "replay", *files, "--every", "200")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "boundary.crossed" in done.stdout
    assert (demo / "README.md").exists() and (tmp_path / "cgd-reports/closed.html").exists()


@pytest.mark.slow
def test_the_wheel_validates_itself(site, tmp_path):
    done = python(site, "-m", "trialwatch", "validate", "--json", "--out", "report.html")
    assert done.returncode == 0, done.stderr
    checks = json.loads(done.stdout)["checks"]
    assert {check["outcome"] for check in checks} == {"passed"}
    assert [check["name"] for check in checks if check["method"]] == [case["id"] for case in CASES]
    assert {"Files", "Look 3", "The blind"} <= {check["name"] for check in checks}
    assert f"Passed: all {len(checks)} checks." in (tmp_path / "report.html").read_text()


def test_a_file_that_was_changed_or_added_after_the_install_is_found(site):
    (site / "trialstats/roots.py").write_text((site / "trialstats/roots.py").read_text() + "\n")
    (site / "trialwatch/patch.py").touch()
    program = (
        "from trialwatch.admin.qualification import installed_copy;"
        "print(installed_copy.check_files().detail)"
    )
    assert python(site, "-c", program).stdout.endswith(
        ": trialstats/roots.py, trialwatch/patch.py.\n"
    )
