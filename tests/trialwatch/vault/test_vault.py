import pytest

from tests.support.trials import CGD, protocol
from trialwatch.errors import ServiceError
from trialwatch.vault import Vault

KEY = bytes(range(32))


@pytest.mark.parametrize("content", [b"", b"placebo", b"ends in padding\x80\0\0", bytes(5000)])
def test_what_is_sealed_opens_unchanged(content):
    vault = Vault("t", KEY)
    assert vault.unseal("a", vault.seal("a", content)) == content


def test_neither_the_length_nor_a_repeat_shows():
    sealed = [Vault("t", KEY).seal("a", text) for text in ("A", "A", "a much longer name")]
    assert len(set(sealed)) == 3 and len(set(map(len, sealed))) == 1


@pytest.mark.parametrize(("trial", "label", "cut"), [("u", "a", 0), ("t", "b", 0), ("t", "a", 1)])
def test_a_moved_or_damaged_record_does_not_open(trial, label, cut):
    sealed = Vault("t", KEY).seal("a", "result")
    with pytest.raises(ServiceError, match="altered or damaged"):
        Vault(trial, KEY).unseal(label, sealed[: len(sealed) - cut])


def test_the_master_key_is_made_for_its_owner_alone_where_the_setting_says(desk):
    desk.environment["TRIALWATCH_KEY_FILE"] = "keys/master"
    desk.add(protocol())
    assert (desk.folder / "keys/master").stat().st_mode & 0o777 == 0o600
    assert not (desk.home / "master.key").exists()


def test_a_wrong_or_lost_key_is_refused_and_never_replaced(desk):
    desk.load(CGD)
    key = desk.home / "master.key"
    key.write_text("x" * 43)
    output = desk.attempt("run")
    assert output.status == 1 and "is not the master key" in output.err
    key.unlink()
    output = desk.attempt("trial", "add", desk.write("p.toml", protocol()))
    assert output.status == 1 and "cannot be read" in output.err and not key.exists()
