import os
import subprocess
import sys
import zipfile

from tests.support.trials import ROOT


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    demo = site / "trialwatch/demo"
    files = [demo / "protocol.toml", demo / "subjects.csv", "--codes", demo / "arms.csv"]
    program = (
        "from trialwatch.store.schema import migrations_folder; print(migrations_folder());"
        "from trialwatch.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "replay", *files, "--every", "200"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "boundary.crossed" in done.stdout
    assert (demo / "README.md").exists() and (tmp_path / "cgd-reports/closed.html").exists()
