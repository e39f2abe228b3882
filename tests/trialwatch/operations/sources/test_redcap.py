"""Against a local stand-in that behaves as REDCap's API is documented to."""

import json
from urllib.parse import parse_qsl

import pytest

from tests.support.desk import Clock
from tests.support.several_endpoints import lung
from tests.support.trials import day, protocol
from trialwatch.designs import read_protocol
from trialwatch.operations import status
from trialwatch.operations.sources import redcap
from trialwatch.scheduling.rounds import run_round

TOKEN = "0123456789ABCDEF" * 2
COLUMNS = {"subject_id": "record_id", "randomized_on": "rand_dt", "event_on": "death_dt"}
COLUMNS |= {"last_seen_on": "visit_dt", "site": "redcap_data_access_group"}


def rows_of(subjects):
    """A longitudinal project: a row for each record and event."""
    blank = dict.fromkeys(["rand_dt", "death_dt", "visit_dt"], "") | {"drug": "zzdrug"}
    for k in range(subjects):
        visits = [{"rand_dt": day(0), "visit_dt": day(0)}, {"visit_dt": day(20)}]
        for visit in [*visits, *[{"death_dt": day(30)}] * (k % 50 == 0)]:
            event = {
                "redcap_event_name": f"visit_arm_{k % 2 + 1}",
                "redcap_data_access_group": "uk",
            }
            yield {"record_id": str(k), **event, **blank, **visit}


@pytest.fixture
def project(desk, hooks, monkeypatch, plain_reports):
    rows, forms = list(rows_of(250)), []

    def export(handler):
        hooks.answers.append(export)
        forms.append(form := dict(parse_qsl(hooks.requests[-1].body.decode())))
        fields, ids = (
            [v for k, v in form.items() if k.startswith(n)] for n in ("fields[", "records[")
        )
        code, body = (
            200,
            [
                {k: v for k, v in row.items() if k in fields or k.startswith("redcap_")}
                for row in rows
                if row["record_id"] in ids or not ids
            ],
        )
        if (form["token"], form["content"], form["format"]) != (TOKEN, "record", "json"):
            code, body = 403, {"error": f"The token {form['token']} has no rights"}
        elif set(fields) - {*rows[0]} or "redcap_data_access_group" in fields:
            code, body = 400, {"error": "The following values in the parameter are not valid"}
        handler.send_response(code)
        handler.end_headers()
        handler.wfile.write(json.dumps(body).encode())

    hooks.answers.append(export)
    monkeypatch.setattr(redcap, "PAUSE_SECONDS", 0)
    desk.environment["REDCAP_TOKEN"] = TOKEN
    columns = ", ".join(f'{ours} = "{theirs}"' for ours, theirs in COLUMNS.items())
    source = f'url = "http://127.0.0.1:{hooks.port}/api/", token_env = "REDCAP_TOKEN"'
    settings = f"[feed]\ncolumns = {{ {columns} }}\nredcap = {{ {source} }}"
    desk.add(protocol(looks=[100], rest=settings))
    return rows, forms


def test_the_mapped_fields_are_pulled_in_batches_once_a_day(desk, project):
    rows, forms = project
    with desk.installation(clock := Clock()) as here:
        assert run_round(here, "t").failures == []
        view = status.open_status(here, "t")
        assert (view.randomized, view.events, view.sites[0].site) == (250, 5, "uk")
        assert view.currency.median_days_since_seen == (view.as_of.toordinal() - 738_906)
        assert len(forms) == 1 + 3 and not any("drug" in form.values() for form in forms)

        rows[:] = rows_of(249)  # a record is deleted
        for hours, expected in ((12, 250), (12, 249)):
            clock.advance(hours=hours)
            run_round(here, "t")
            assert status.open_status(here, "t").randomized == expected
    assert "_arm_" not in repr(desk.dump())


def test_a_failed_pull_is_shown_without_the_token_and_tried_again(desk, project):
    desk.environment["REDCAP_TOKEN"] = "F" * 32
    failed = desk.attempt("run")
    assert failed.status == 1 and "REDCap answered 403" in failed.err and "FFFF" not in failed.err
    desk.environment["REDCAP_TOKEN"] = TOKEN
    assert "250 subjects" in desk.run("run").out


def test_named_endpoints_and_population_columns_are_pulled(desk, project, hooks):
    rows, _ = project
    for row in rows:
        row["pdl1"] = "high" if row["rand_dt"] else ""
    columns = 'subject_id = "record_id", randomized_on = "rand_dt", os_event_on = "death_dt"'
    source = f'url = "http://127.0.0.1:{hooks.port}/api/", token_env = "REDCAP_TOKEN"'
    settings = (
        '[populations.high]\nwhere = { pdl1 = "high" }\n'
        f'[feed]\ncolumns = {{ {columns}, pfs_event_on = "visit_dt" }}\nredcap = {{ {source} }}'
    )
    text = lung(settings).replace('"t"', '"lung"')
    desk.add(text)
    with desk.installation() as here:
        (note,) = redcap.collect(here, read_protocol(text.encode(), "lung.toml"))
    assert "events of pfs: 250 new" in note and "events of os: 5 new" in note
    assert "population" not in note
