"""The export is read here as an archivist would, with none of Trialwatch."""

import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

from tests.support.trials import CGD, outcomes, protocol

pytestmark = pytest.mark.usefixtures("plain_reports")


def sha256(value):
    if not isinstance(value, bytes):
        value = json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
    return hashlib.sha256(value).hexdigest()


def exported(desk, trial):
    desk.run("trial", "export", trial, "--out", "out/trial.zip")
    with zipfile.ZipFile(desk.folder / "out/trial.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def table(files, name):
    return [json.loads(line) for line in files[f"tables/{name}.jsonl"].splitlines()]


def test_the_export_has_the_whole_trial_and_its_digests(desk):
    desk.load(CGD, as_of="1989-06-30")
    desk.run("run")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop", "--minutes", "All agreed.")
    desk.run("trial", "close", "cgd")
    files = exported(desk, "cgd")

    assert (desk.folder / "out/trial.zip").stat().st_mode & 0o777 == 0o600
    assert "is there already" in desk.refused("trial", "export", "cgd", "--out", "out/trial.zip")
    listed = {each["path"]: each["sha256"] for each in json.loads(files["manifest.json"])["files"]}
    others = files.keys() - {"manifest.json", "SHA256SUMS"}
    assert listed == {name: sha256(files[name]) for name in others}
    assert {line[66:]: line[:64] for line in files["SHA256SUMS"].decode().splitlines()} == listed

    assert files["protocol/1.toml"].decode() == CGD.protocol()
    assert {"reports/1-closed.pdf", "reports/2-open.html", "results/closed.pdf"} <= others
    for name, source in (("subjects", CGD.feed), ("codes", CGD.codes)):
        ours = pd.read_csv(io.BytesIO(files[f"data/{name}.csv"]), index_col=0).dropna(
            how="all", axis=1
        )
        pd.testing.assert_frame_equal(ours, pd.read_csv(source, index_col=0)[ours.columns])
        assert {"arm", "event_on"} & {*ours.columns}
    looks = [each["unsealed"] for each in table(files, "finding") if each["row"]["kind"] == "look"]
    z = [look["comparisons"][0]["z"] for look in looks]
    assert z == pytest.approx([look["logrank_z"] for look in CGD.expected])
    assert "All agreed." in [each["unsealed"].get("minutes") for each in table(files, "act")]
    assert table(files, "snapshot")[0]["row"]["as_of"] == "1989-06-30"


def test_the_audit_trail_can_be_checked_as_the_readme_says_even_after_an_erasure(desk):
    desk.load(CGD)
    desk.run("run")
    desk.run("subject", "erase", "cgd", "CGD-002", "--reason", "Asked for.", "--confirm")
    files = exported(desk, "cgd")
    heads, vouched = {"open": "", "closed": ""}, {}
    entries = [each["row"] for each in table(files, "audit_entry")]
    for entry in entries:
        names = ("trial_id", "chain", "number", "at", "actor", "action", "detail", "row")
        heads[entry["chain"]] = sha256([heads[entry["chain"]], *map(entry.get, names)])
        assert entry["hash"] == heads[entry["chain"]]
        vouched.update(line.split() for line in entry.get("row", "").splitlines())
    ends = json.loads(files["manifest.json"])["audit"]
    assert {each["chain"]: each["head"] for each in ends[:2]} == heads
    names = {place.partition("/")[0] for place in vouched}
    rows = [each["row"] for name in names for each in table(files, name)]
    assert sorted(map(sha256, rows)) == sorted(vouched.values())
    assert '{"what":"export"}' in [entry["detail"] for entry in entries]


def test_numbers_stay_numbers_and_text_is_no_formula(desk):
    desk.add(protocol(kind="continuous", looks=[10, 20]))
    desk.ingest(outcomes([-1.5, 2], site=["=1+1", "A"]), "2024-02-01")
    subjects = pd.read_csv(io.BytesIO(exported(desk, "t")["data/subjects.csv"]))
    assert subjects.outcome.tolist() == [-1.5, 2] and subjects.site.tolist() == ["'=1+1", "A"]


def test_a_trial_without_data_can_be_exported_and_one_that_is_not_there_cannot(desk):
    desk.add(protocol())
    assert "There is no trial" in desk.refused("trial", "export", "u", "--out", "out/trial.zip")
    assert table(exported(desk, "t"), "snapshot") == []
