import pytest

from tests.support.desk import Clock
from tests.support.site import serving
from tests.support.trials import protocol


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def site(desk, clock):
    desk.environment["TRIALWATCH_BASE_URL"] = "http://trialwatch.test"
    desk.add(protocol())
    with serving(desk, clock) as site:
        yield site


@pytest.fixture
def password(desk, site):
    password = desk.run("user", "add", "Ops").out.strip()
    desk.run("role", "grant", "ops", "--role", "blinded", "--trial", "t")
    return password


def test_a_session_has_a_safe_new_cookie_and_ends(site, password, clock):
    visitor = site.visitor()
    before = visitor.get("/login").cookies["trialwatch_session"]
    answer = visitor.sign_in("ops", password, after="/trials/t")
    assert answer.headers["location"] == "/trials/t"
    assert all(flag in answer.headers["set-cookie"] for flag in ("HttpOnly", "SameSite=lax"))
    assert answer.cookies["trialwatch_session"] != before
    assert visitor.get("/trials/t").status_code == 200
    clock.advance(hours=12)
    assert visitor.get("/trials/t").status_code == 303


def test_behind_https_the_cookie_is_secure(desk):
    desk.environment["TRIALWATCH_BASE_URL"] = "https://trialwatch.test"
    with serving(desk) as site:
        assert "Secure" in site.visitor().get("/login").headers["set-cookie"]


@pytest.mark.parametrize("after", ["//example.org", "https://example.org", "/\\example.org"])
def test_signing_in_leads_only_to_our_own_pages(site, password, after):
    assert site.visitor().sign_in("ops", password, after=after).headers["location"] == "/"


def test_guessing_is_throttled_and_tells_nothing_of_who_has_an_account(site, password, clock):
    visitor = site.visitor()
    assert visitor.sign_in("nobody", "wrong").text == visitor.sign_in("ops", "wrong").text
    assert [visitor.sign_in("ops", "wrong").status_code for _ in range(4)] == [401] * 4
    assert visitor.sign_in("ops", password).status_code == 429
    clock.advance(minutes=15)
    assert visitor.sign_in("ops", password).status_code == 303


def test_a_form_without_its_token_is_refused_and_the_api_ignores_cookies(site):
    visitor = site.person("statistician", "t")
    grant = {"name": "statistician", "role": "committee"}
    for csrf in ({}, {"csrf": "0" * 64}):
        assert visitor.client.post("/trials/t/access/grant", data=grant | csrf).status_code == 403
    assert visitor.client.post("/api/v1/trials/t/roles", json=grant).status_code == 401
    assert site.visitor().client.post("/login", data={"name": "a"}).status_code == 403


@pytest.mark.parametrize("ending", ["user disable ops", "user reset ops", "logout", "password"])
def test_a_session_can_be_ended(desk, site, password, ending):
    visitor, thief = site.visitor(), site.visitor()
    thief.client.cookies.update(visitor.sign_in("ops", password).cookies)
    assert thief.get("/").status_code == 200
    if ending == "logout":
        visitor.post("/logout")
    elif ending == "password":
        visitor.post("/account/password", data={"old": password, "new": "another long one"})
    else:
        desk.run(*ending.split())
    assert thief.get("/").status_code == 303
    assert site.visitor().sign_in("ops", password).status_code == (
        303 if ending == "logout" else 401
    )


def test_a_token_is_printed_alone_stored_hashed_and_expires_or_is_revoked(desk):
    desk.add(protocol())
    create = ["token", "create", "--role", "blinded", "--trial", "t"]
    short, long = (desk.run(*create, name, "--days", n).out for name, n in (("a", 1), ("b", 9)))
    password = desk.run("user", "add", "ops").out.strip()
    assert short.count("\n") == 1
    assert not any(secret.strip() in repr(desk.dump()) for secret in (short, long, password))
    assert "$argon2id$" in repr(desk.dump())

    clock = Clock(desk.dump()["trial"][0]["added_at"])
    with serving(desk, clock) as site:

        def statuses():
            visitors = [site.visitor(token.strip()) for token in (short, long, "tw_guess")]
            return [visitor.get("/api/v1/trials/t").status_code for visitor in visitors]

        assert statuses() == [200, 200, 401]
        clock.advance(days=2)
        assert statuses() == [401, 200, 401]
        desk.run("token", "revoke", "b")
        assert statuses() == [401, 401, 401]
