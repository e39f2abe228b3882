"""Every route, who may use it, and a request that it should accept.

This list is written out apart from the code on purpose. A route that is missing from it fails
the tests, so none escapes the test of roles or the shuffle test.
"""

from dataclasses import dataclass, field

from tests.support.trials import CGD, protocol

ROLES = ("blinded", "statistician", "committee", "feed", "randomization", "admin", "outsider")
ANYONE, SIGNED_IN = {"anonymous", *ROLES}, set(ROLES)
READERS, UNBLINDED = {"blinded", "committee", "statistician"}, {"committee", "statistician"}
STATISTICIAN, COMMITTEE, ADMIN = {"statistician"}, {"committee"}, {"admin"}
DATA_SENDERS, RANDOMIZATION_STAFF = {"feed", "statistician"}, {"randomization", "statistician"}
ACCESS_MANAGERS = {"admin", "statistician"}

VALUES = {
    "trial": "cgd",
    "format": "pdf",
    "number": 1,
    "alert": "look-1",
    "look": 1,
    "name": "spare",
    "role": "blinded",
    "token": "spare",
    "method": "boundaries",
}
FEED, CODES = CGD.extract("1989-08-27"), "subject_id,arm\nNEW,placebo\n"
RECORD = {"key": "k", "subject_id": "CGD-001", "recorded_at": "1989-08-29T09:00Z", "site": "2"}
ADVERSE = "subject_id,term,date,serious\nCGD-001,Fever,1989-01-01,yes\n"
ESTIMATE = {"look": 1, "cutoff": "1989-08-20", "arm": "a", "estimate": 1, "standard_error": 1}
SPARE, REASON = {"name": "spare", "role": "blinded"}, {"reason": "The drug supply ends."}


@dataclass(frozen=True)
class Route:
    method: str
    template: str
    allowed: set
    sends: dict = field(default_factory=dict)

    @property
    def url(self):
        return self.template.format(**VALUES)

    @property
    def is_api(self):
        return self.template.startswith(("/api/", "/metrics"))


def _below(prefix, *rows):
    for request, allowed, *sends in rows:
        method, _, path = request.partition(" ")
        yield Route(method, prefix + path, allowed, *sends)


def _upload(content, **fields):
    return {"files": {"file": ("upload.csv", content)}, "data": fields}


_OF_A_TRIAL = [
    ("GET", READERS),
    (
        "GET /what-if",
        READERS,
        {"params": {"subjects": 200, "by": "1990-01-01", "probability": 0.8}},
    ),
    *((f"GET {path}", READERS) for path in ("/sites.csv", "/reports", "/alerts", "/audit")),
    *(
        (f"GET {side}{path}", allowed)
        for side, allowed in (("", READERS), ("/closed", UNBLINDED))
        for path in ("/report.{format}", "/reports/{number}.{format}", "/audit.csv")
    ),
    *((f"GET /closed{path}", UNBLINDED) for path in ("", "/alerts", "/audit")),
    ("GET /closed/export.zip", STATISTICIAN),
    ("POST /closed/alerts/test", STATISTICIAN),
    ("POST /closed/alerts/{alert}/acknowledge", UNBLINDED),
    ("POST /closed/alerts/{alert}/resend", STATISTICIAN),
]

ROUTES = [
    *_below(
        "",
        ("GET /healthz", ANYONE),
        ("GET /readyz", ANYONE),
        ("GET /metrics", SIGNED_IN),
        ("GET /openapi.json", ANYONE),
        ("GET /login", ANYONE),
        ("GET /login/oidc", ANYONE),
        ("GET /login/oidc/callback", ANYONE),
        ("POST /login", ANYONE, {"data": {"name": "nobody", "password": "wrong"}}),
        ("GET /", SIGNED_IN),
        ("GET /account", SIGNED_IN),
        ("POST /account/password", SIGNED_IN, {"data": {"old": "wrong", "new": "x" * 12}}),
        ("POST /account/activate", SIGNED_IN, {"data": {"code": "wrong"}}),
        ("GET /admin", ADMIN),
        ("GET /admin/audit", ADMIN),
        ("POST /admin/add", ADMIN, {"data": {"name": "added", "identity": "a@example.org"}}),
        ("POST /admin/disable", ADMIN, {"data": {"name": "spare"}}),
        ("POST /admin/reset", ADMIN, {"data": {"name": "spare", "identity": "b@example.org"}}),
    ),
    *_below(
        "/trials/{trial}",
        *_OF_A_TRIAL,
        ("GET /closed/actions", UNBLINDED),
        ("POST /closed/looks/approve", STATISTICIAN, {"data": {"snapshot": 1}}),
        ("POST /closed/looks/estimate", STATISTICIAN, {"data": ESTIMATE}),
        ("POST /closed/looks/declare", STATISTICIAN, {"data": {"kind": "final-next", **REASON}}),
        ("POST /closed/decisions", COMMITTEE, {"data": {"decision": "continue"}}),
        ("POST /closed/decisions/release", COMMITTEE, {"data": {"decision": 1}}),
        ("GET /closed/end", STATISTICIAN),
        ("POST /closed/end/close", STATISTICIAN),
        ("POST /closed/end/reopen", STATISTICIAN, {"data": REASON}),
        ("POST /closed/end/erase", STATISTICIAN, {"data": {"subject": "CGD-001", **REASON}}),
        ("POST /closed/end/delete", STATISTICIAN),
        ("POST /closed/decisions/withdraw", COMMITTEE, {"data": {"decision": 1, **REASON}}),
        ("POST /closed/looks/cutoff", STATISTICIAN, {"data": {"cutoff": "2099-01-01", **REASON}}),
        ("POST /closed/looks/withdraw", STATISTICIAN, {"data": REASON}),
        ("POST /closed/looks/redo", STATISTICIAN, {"data": {"look": 1, **REASON}}),
        ("GET /uploads", DATA_SENDERS | RANDOMIZATION_STAFF),
        ("POST /uploads/feed", DATA_SENDERS, _upload(FEED, as_of="1989-08-27")),
        ("POST /uploads/feed/confirm", DATA_SENDERS),
        ("POST /uploads/feed/discard", DATA_SENDERS),
        ("POST /uploads/feed/adverse-events", DATA_SENDERS, _upload(ADVERSE)),
        ("POST /uploads/codes", RANDOMIZATION_STAFF, _upload(CODES)),
        ("POST /uploads/protocol", STATISTICIAN, _upload(CGD.protocol())),
        ("GET /access", ACCESS_MANAGERS),
        ("POST /access/grant", ACCESS_MANAGERS, {"data": SPARE}),
        ("POST /access/revoke", ACCESS_MANAGERS, {"data": SPARE}),
        ("POST /access/tokens", ACCESS_MANAGERS, {"data": {**SPARE, "days": 1}}),
        ("POST /access/tokens/revoke", ACCESS_MANAGERS, {"data": {"token": "spare"}}),
    ),
    *_below(
        "/api/v1",
        ("GET /trials", SIGNED_IN),
        ("POST /trials", ADMIN, {"content": protocol()}),
        ("GET /calc", SIGNED_IN),
        ("POST /calc/{method}", SIGNED_IN, {"json": {"looks": 2, "efficacy": "pocock"}}),
        ("GET /users", ADMIN),
        ("POST /users", ADMIN, {"json": {"name": "posted", "identity": "c@example.org"}}),
        ("POST /users/{name}/disable", ADMIN),
        ("POST /users/{name}/reset", ADMIN, {"json": {"identity": "d@example.org"}}),
        ("GET /audit", ADMIN),
    ),
    *_below(
        "/api/v1/trials/{trial}",
        *_OF_A_TRIAL,
        ("PUT /protocol", STATISTICIAN, {"content": CGD.protocol()}),
        ("POST /feed", DATA_SENDERS, {"content": FEED, "params": {"as_of": "1989-08-28"}}),
        ("POST /feed/confirm", DATA_SENDERS),
        ("POST /feed/discard", DATA_SENDERS),
        ("POST /feed/records", DATA_SENDERS, {"json": [RECORD], "params": {"as_of": "1989-08-29"}}),
        ("POST /feed/adverse-events", DATA_SENDERS, {"content": ADVERSE}),
        ("POST /codes", RANDOMIZATION_STAFF, {"content": CODES}),
        ("GET /backtest", READERS),
        ("GET /allocation", RANDOMIZATION_STAFF),
        ("POST /allocation/acknowledge", RANDOMIZATION_STAFF, {"json": {"update": 1}}),
        ("POST /run", STATISTICIAN),
        ("GET /closed/verification", UNBLINDED),
        ("GET /closed/reproduction", UNBLINDED),
        ("POST /closed/looks/approve", STATISTICIAN),
        ("POST /closed/looks/estimate", STATISTICIAN, {"json": ESTIMATE}),
        ("POST /closed/looks/extra", STATISTICIAN, {"json": REASON}),
        ("POST /closed/looks/final", STATISTICIAN, {"json": REASON}),
        ("POST /closed/looks/{look}/supersede", STATISTICIAN, {"json": REASON}),
        ("POST /closed/decisions", COMMITTEE, {"json": {"decision": "modify"}}),
        ("POST /closed/decisions/release", COMMITTEE, {"json": {}}),
        ("POST /closed/close", STATISTICIAN, {"json": {}}),
        ("POST /closed/reopen", STATISTICIAN, {"json": REASON}),
        ("POST /closed/erase", STATISTICIAN, {"json": {"subject": "CGD-001", **REASON}}),
        ("POST /closed/delete", STATISTICIAN, {"json": {}}),
        ("POST /closed/decisions/withdraw", COMMITTEE, {"json": REASON}),
        ("POST /closed/looks/cutoff", STATISTICIAN, {"json": {"cutoff": "2099-01-01", **REASON}}),
        ("POST /closed/looks/withdraw", STATISTICIAN, {"json": REASON}),
        ("POST /closed/looks/{look}/redo", STATISTICIAN, {"json": REASON}),
        ("GET /roles", ACCESS_MANAGERS),
        ("POST /roles", ACCESS_MANAGERS, {"json": SPARE}),
        ("DELETE /roles/{name}/{role}", ACCESS_MANAGERS),
        ("GET /tokens", ACCESS_MANAGERS),
        ("POST /tokens", ACCESS_MANAGERS, {"json": SPARE}),
        ("DELETE /tokens/{token}", ACCESS_MANAGERS),
    ),
    Route("POST", "/logout", SIGNED_IN),
]
