"""What can be checked of the deployment files without running a container."""

import re
import shlex
import tomllib

import pytest
import typer.main
import yaml

from tests.support.trials import ROOT
from trialwatch.cli.app import app
from trialwatch.settings import Settings

DEPLOY = ROOT / "deploy"
DOCKERFILE, UNIT = ((DEPLOY / name).read_text() for name in ("Dockerfile", "trialwatch.service"))
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_image_is_built_from_all_that_the_wheel_needs_and_runs_as_a_user():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    needed += ["pyproject.toml", "requirements.lock", project["project"]["readme"]]
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    copied = {path for line in copies for path in line.split()}
    sent = re.findall(r"^!(.+)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert copied == set(sent) and all((ROOT / path).exists() for path in copied)
    assert [path for path in needed if not path.startswith(tuple(copied))] == []
    assert int(re.findall(r"^USER (\d+)$", DOCKERFILE, re.MULTILINE)[-1]) > 0


@pytest.mark.parametrize(
    "words",
    [
        SERVICES["server"]["command"],
        SERVICES["worker"]["command"],
        yaml.safe_load(re.search(r"^CMD (.+)", DOCKERFILE, re.MULTILINE)[1]),
        shlex.split(re.search(r"^ExecStart=(.+)", UNIT, re.MULTILINE)[1])[1:],
    ],
    ids=" ".join,
)
def test_each_command_parses(words):
    context = typer.main.get_command(app).commands[words[0]].make_context(words[0], words[1:])
    assert context.params.get("port", 8000) == 8000


def test_each_setting_exists_and_only_the_proxy_is_published():
    text = "".join(path.read_text() for path in DEPLOY.iterdir() if path.name != ".env")
    assert {name.lower() for name in re.findall(r"TRIALWATCH_(\w+)", text)} <= set(
        Settings.model_fields
    )
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["proxy"]
    assert "reverse_proxy server:8000" in text
