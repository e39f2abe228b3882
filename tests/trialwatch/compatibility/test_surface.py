"""All that a release made public is still there. Additions are free, unless they are required."""

import pytest

from tests.support.releases import RELEASES
from tests.support.surface import printed
from tests.support.surface.declared import declared
from tests.support.surface.facts import REQUIRED, Surface
from trialwatch.version import VERSION


def assert_kept(part, now):
    for file in sorted(RELEASES.glob(f"*/surface/{part}.txt")):
        problems = Surface.read(file).broken_by(now)
        assert not problems, "\n".join([f"Since {file.parents[1].name}:", *problems[:60]])


def test_this_release_has_stored_its_surface():
    stored = {file.stem for file in (RELEASES / VERSION / "surface").iterdir()}
    assert stored == {"declared", "commands", "designs"}


def test_commands_routes_protocol_keys_settings_tables_and_python_names_are_kept(new_desk):
    assert_kept("declared", declared(new_desk(sqlite=True)))


def test_the_json_of_commands_and_webhooks_is_kept(tmp_path):
    assert_kept("commands", printed.of_commands(tmp_path))


@pytest.mark.long
def test_the_json_and_the_stored_names_of_every_design_are_kept(tmp_path):
    assert_kept("designs", printed.of_designs(tmp_path))


def surface_of(properties, required=()):
    surface = Surface()
    schema = {"properties": properties, "required": required}
    surface.add_schema("input", schema, schema, is_input=True)
    return surface


ALPHA = {"type": "number", "default": 0.025}


@pytest.mark.parametrize(
    ("later", "problems"),
    [
        (surface_of({"alpha": ALPHA, "sides": {}}), []),
        (surface_of({"alpha": ALPHA, "harm": {"properties": {"z": {}}, "required": ["z"]}}), []),
        (surface_of({"level": ALPHA}), [".alpha is gone"]),
        (surface_of({"alpha": ALPHA | {"type": "string"}}), [".alpha has lost: number"]),
        (surface_of({"alpha": ALPHA | {"default": 0.05}}), [".alpha has lost: default 0.025"]),
        (surface_of({"alpha": ALPHA, "sides": {}}, ["sides"]), [f".sides is now {REQUIRED}"]),
    ],
)
def test_a_loss_or_a_new_requirement_is_found_and_an_addition_is_free(tmp_path, later, problems):
    surface_of({"alpha": ALPHA}).write(tmp_path / "surface.txt")
    found = Surface.read(tmp_path / "surface.txt").broken_by(later)
    assert found == [f"[input] {each}" for each in problems]
