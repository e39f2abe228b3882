import pytest

from tests.support.trials import ROOT, protocol
from trialwatch.designs import read_protocol
from trialwatch.errors import InputError

HOOK = '[[recipients]]\nname = "n"\naudience = "open"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (protocol(design="setle_days = 3"), "line 10, design.setle_days: is not a known name. Did"),
        (protocol(top='titel = "x"'), "line 3, titel: is not a known name. Did you mean title?"),
        (protocol(rest=HOOK + 'emial = "a@b.c"'), "line 14, recipients, item 1.emial: is not a"),
        (protocol(looks=[8, 4]), "line 8, design.looks: must be cumulative counts"),
        (protocol(looks=[0, 4]), "line 8, design.looks, item 1: must be greater than or equal"),
        (protocol(looks=[]), "design.looks: must have 1 or more values"),
        (protocol(efficacy='"obrien"'), "line 9, design.efficacy.family: must be 'obrien-fleming'"),
        (
            protocol(efficacy='{ family = "fixed", z = [3, 3, 2] }'),
            "line 9, design.efficacy.z: has 3",
        ),
        (protocol(design="alpha = 5"), "line 10, design.alpha: must be less than 1"),
        (
            protocol(design="sides = 2\nbinding = true\nfutility = { z = [0] }"),
            "line 11, design.binding",
        ),
        (protocol(arms=["a", "A"]), "line 2, arms: must be different names"),
        (protocol(arms=["a"]), "line 2, arms: this kind of design has from 2 to 9"),
        (protocol(top="ratio = [1, 1, 1]"), "ratio: must have one number for each arm"),
        (protocol(top='timezone = "Mars/Base"'), "timezone: must be an IANA time zone"),
        (protocol(top='title = "a\\nb"'), "title: must be one line"),
        (protocol(name="../x"), "line 1, id: must be up to 64 letters"),
        (protocol(rest=HOOK), "recipients, item 1: needs either webhook or email"),
        (protocol(rest=HOOK + 'webhook = "https://example.org"'), "needs secret_env"),
        (protocol(rest=HOOK + 'webhook = "file:///x"'), "webhook: must be a URL"),
        (protocol(rest=HOOK + 'email = "a@b.c, d@e.f"'), "email: must be one address"),
        (protocol().replace('id = "t"', ""), "p.toml, id: is required"),
        ("id = cgd", "is not valid TOML. Invalid value (at line 1, column 6)"),
    ],
)
def test_a_bad_protocol_is_refused_by_line_key_and_cause(text, message):
    with pytest.raises(InputError) as refusal:
        read_protocol(text.encode(), "p.toml")
    assert str(refusal.value).startswith("p.toml") and message in str(refusal.value)


def test_a_secret_put_in_the_file_is_refused_and_not_repeated(desk):
    text = protocol(rest=HOOK + 'webhook = "https://example.org"\nsecret_env = "whsec_abcd"')
    said = desk.refused("trial", "add", desk.write("p.toml", text))
    assert "the secret does not go in this file" in said and "abcd" not in said


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_protocol_saved_on_windows_reads_the_same(encoding):
    text = protocol(top='title = "Zürich"').replace("\n", "\r\n")
    assert read_protocol(text.encode(encoding), "p.toml").title == "Zürich"


def test_the_example_reads_with_all_its_options_switched_on():
    lines = (ROOT / "examples/protocol.toml").read_text().splitlines()[1:]
    example = read_protocol("\n".join(line.removeprefix("# ") for line in lines).encode(), "p.toml")
    assert (example.endpoint.strata, len(example.recipients)) == (("inheritance",), 2)
