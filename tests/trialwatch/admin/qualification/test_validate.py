"""The whole of `validate` runs from the wheel, in test_packaging. Here its checks must fail."""

import functools
import json

import pytest
from pypdf import PdfReader

from tests.support.reference import CASES
from trialwatch.admin.qualification import all_checks, reference, replay_check, safeguards
from trialwatch.planning.replay import replay
from trialwatch.unblinded.reproduction import Discrepancy


def failures(checks):
    return {check.name: check.detail for check in checks if check.outcome == "failed"}


def test_a_wrong_answer_an_error_and_a_calculator_without_cases_each_fail(desk, monkeypatch):
    right = next(case for case in CASES if case["id"] == "one-look")
    wrong = right | {"id": "wrong", "expected": {"efficacy_z": [1.961]}}
    unknown = right | {"id": "unknown", "method": "absent"}
    (desk.folder / "reference").mkdir()
    desk.write("reference/new.json", json.dumps({"cases": [right, wrong, unknown]}))
    monkeypatch.setattr(reference, "answers_folder", lambda: desk.folder)
    for slow in ("check_replay", "check_safeguards"):
        monkeypatch.setattr(all_checks, slow, tuple)

    output = desk.attempt("validate")
    assert output.status == 1 and "FAILED: 3 of" in output.out
    assert "wrong: failed. efficacy_z.0 is 1.9599" in output.err
    assert "no calculator named 'absent'" in output.err and "none for " in output.err
    (file,) = desk.folder.glob("trialwatch-qualification-20*.pdf")
    assert "QUALIFICATION REPORT: FAILED" in PdfReader(file).pages[-1].extract_text()
    assert not desk.home.exists()
    assert ".html or .pdf" in desk.refused("validate", "--out", "report.docx")


def test_a_replay_with_other_codes_fails(monkeypatch):
    other = safeguards._with_other_codes(replay_check.demo.trial())
    monkeypatch.setattr(replay_check.demo, "trial", lambda: other)
    monkeypatch.setattr(replay_check, "replay", functools.partial(replay, every=200))
    assert set(failures(replay_check.check_replay())) >= {"Look 1", "Look 2", "Look 3", "Alerts"}


@pytest.mark.parametrize(
    ("control", "broken", "by", "words"),
    [
        (
            "_try_the_blind",
            "reporting.current",
            lambda here, *_, **__: str(here.settings.home),
            "report",
        ),
        ("_try_the_key", "status.closed_status", lambda *_: None, "A wrong key opened"),
        ("_try_the_audit_trail", "auditing.verify", lambda *_: [], "was not found"),
        (
            "_try_reproduction",
            "auditing.compare_look",
            lambda *_: ([Discrepancy("z", 1, 2)], []),
            "1 of 3",
        ),
    ],
)
def test_a_safeguard_that_is_broken_is_found(monkeypatch, control, broken, by, words):
    monkeypatch.setattr(f"trialwatch.operations.{broken}", by)
    assert words in getattr(safeguards, control)()
