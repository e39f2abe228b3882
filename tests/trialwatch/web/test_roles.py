import pytest
from fastapi.routing import iter_route_contexts

from tests.support.routes import ROUTES, SIGNED_IN
from tests.support.site import serving
from tests.support.trials import CGD, protocol
from trialwatch.web.guard import GuardedRoute

REFUSALS = ("Your role does not allow this.", "There is no such trial.", "A valid token is needed.")


@pytest.fixture
def site(desk):
    desk.load(CGD, as_of="1989-08-20")
    with serving(desk) as site:
        yield site


def test_no_route_escapes_the_list_or_the_guard(site):
    routes = list(iter_route_contexts(site.app.routes))
    served = {(method, route.path) for route in routes for method in route.methods}
    assert served == {(route.method, route.template) for route in ROUTES}
    assert all(isinstance(route.original_route, GuardedRoute) for route in routes)


def test_a_route_that_names_no_role_is_refused_to_all(site):
    site.app.get("/api/forgotten")(lambda: "secret")
    assert site.visitor().get("/api/forgotten").status_code == 401
    assert site.person("statistician").get("/api/forgotten").status_code == 403


@pytest.mark.long
def test_every_route_against_every_role(desk, site):
    desk.run("run")
    people, wrong = site.everyone(), []
    for route in ROUTES:
        for role, visitor in people.items():
            answer = visitor.send(route.method, route.url, **route.sends)
            to_login = answer.headers.get("location", "").startswith("/login?")
            if role in route.allowed:
                refused = to_login or any(words in answer.text for words in REFUSALS)
                right = not refused and answer.status_code < 500
                # Only a request that the trial's state rules out may fail.
                right &= route.method != "GET" or answer.is_success or "oidc" in route.url
            elif role not in SIGNED_IN:
                right = answer.status_code == 401 if route.is_api else to_login
            else:
                stranger = "{trial}" in route.template and role in ("admin", "outsider")
                right = answer.status_code == (404 if stranger else 403)
            if not right:
                wrong.append((role, route.method, route.template, answer.status_code))
    assert wrong == []


def test_a_trial_that_is_not_ones_own_looks_like_one_that_does_not_exist(site):
    outsider = site.everyone()["outsider"]
    real, imaginary = (outsider.get(f"/api/v1/trials/{name}") for name in ("cgd", "cgx"))
    assert (real.status_code, real.text) == (imaginary.status_code, imaginary.text)


def test_an_admin_cannot_give_a_closed_role_token_or_recipient(site, hooks):
    admin = site.person("admin")
    for role in ("committee", "statistician", "randomization"):
        for kind in ("roles", "tokens"):
            body = {"name": "admin", "role": role}
            assert admin.post(f"/api/v1/trials/cgd/{kind}", json=body).status_code == 403
        recipient = hooks.recipient("randomization" if role == "randomization" else "closed")
        assert admin.post("/api/v1/trials", content=protocol(rest=recipient)).status_code == 403


def test_an_admin_cannot_take_over_a_closed_account(site):
    admin, member = site.person("admin"), site.person("committee")
    password = admin.post("/api/v1/users/committee/reset", json={}).json()["password"]
    assert member.get("/trials/cgd/closed").status_code == 303
    admin.sign_in("committee", password)
    assert admin.get("/trials/cgd/closed").status_code == 404


def test_an_admin_who_issued_a_password_is_shut_out_when_the_closed_role_begins(site):
    admin, statistician = site.person("admin"), site.person("statistician")
    issued = admin.post("/api/v1/users", json={"name": "member"}).json()["password"]
    member, snooper = site.visitor(), site.visitor()
    for visitor in (member, snooper):
        visitor.sign_in("member", issued)
    grant = {"name": "member", "role": "committee"}
    code = statistician.post("/api/v1/trials/cgd/roles", json=grant).json()["activation_code"]
    assert snooper.get("/trials/cgd/closed").status_code == 404

    for wrong in ({"code": "guess", "new": "x" * 12}, {"code": code, "new": issued}):
        assert member.post("/account/activate", data=wrong).status_code == 422
    member.post("/account/activate", data={"code": code, "new": "a password of my own"})
    member.sign_in("member", "a password of my own")
    assert member.get("/trials/cgd/closed").status_code == 200
    assert snooper.get("/trials/cgd/closed").status_code == 303
    assert snooper.sign_in("member", issued).status_code == 401


def test_only_the_statistician_confirms_a_changed_code(site):
    sends = {"content": "subject_id,arm\nCGD-001,placebo\n", "params": {"confirm": True}}
    assert site.person("randomization").post("/api/v1/trials/cgd/codes", **sends).status_code == 403
    answer = site.person("statistician").post("/api/v1/trials/cgd/codes", **sends)
    assert answer.json()["replaced"] == 1


def test_every_view_of_closed_material_is_audited(desk, site):
    desk.run("run")
    member = site.person("statistician")

    def views():
        entries = desk.dump()["audit_entry"]
        return sum(e["action"] == "closed.viewed" and "statistician" in e["actor"] for e in entries)

    closed = [r for r in ROUTES if r.method == "GET" and "/closed" in r.template]
    closed = [route for route in closed if "verification" not in route.url]  # which shows none
    for count, route in enumerate(closed, start=1):
        member.get(route.url)
        assert views() == count, route.template


@pytest.mark.parametrize(
    "design",
    [
        'kind = "pick-the-winner"\nlooks = [24]',
        'kind = "randomized-two-stage"\nlooks = [24, 48]',
        'kind = "three-plus-three"',  # randomized arms passed off as doses
    ],
)
def test_only_the_statistician_makes_several_arms_or_doses_open_label(site, design):
    blinded = f'id = "t"\narms = ["a", "b"]\n[endpoint]\nkind = "binary"\n[design]\n{design}\n'
    open_label = f"open_label = true\n{blinded}"
    admin = site.person("admin")
    refusal = admin.post("/api/v1/trials", content=open_label)
    assert refusal.status_code == 403 and "open_label" in refusal.json()["detail"]

    trial = admin.post("/api/v1/trials", content=blinded).json()["trial"]
    url = f"/api/v1/trials/{trial}/protocol"
    assert admin.send("PUT", url, content=open_label).status_code == 404
    for role in ("blinded", "feed"):
        own = admin.post(f"/api/v1/trials/{trial}/tokens", json={"name": "own", "role": role})
        assert (
            site.visitor(own.json()["token"]).send("PUT", url, content=open_label).status_code
            == 403
        )
    assert (
        site.person("statistician", trial).send("PUT", url, content=open_label).status_code == 200
    )


def test_an_admin_who_is_another_trials_statistician_cannot_vouch_for_an_account(site):
    admin, statistician = site.person("admin"), site.person("statistician")
    admin.post("/api/v1/trials", content=protocol(name="own")).raise_for_status()
    admin_again = site.person("statistician", "own", "admin-again")
    issued = admin.post("/api/v1/users", json={"name": "member"}).json()["password"]
    grant = {"name": "member", "role": "committee"}
    code = admin_again.post("/api/v1/trials/own/roles", json=grant).json()["activation_code"]
    snooper = site.visitor()
    snooper.sign_in("member", issued)
    snooper.post("/account/activate", data={"code": code, "new": "known to the admin"})

    assert statistician.post("/api/v1/trials/cgd/roles", json=grant).json()["activation_code"]
    snooper.sign_in("member", "known to the admin")
    assert snooper.get("/trials/own/closed").status_code == 200
    assert snooper.get("/trials/cgd/closed").status_code == 404
    second_role = grant | {"role": "statistician"}
    assert admin_again.post("/api/v1/trials/own/roles", json=second_role).json()["active"]
