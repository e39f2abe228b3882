"""Single sign-on, against a local provider that follows the specification."""

import base64
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import KeySet, RSAKey

from tests.support.site import serving

KEY, OTHER_KEY = (RSAKey.generate_key(2048, {"kid": "k"}) for _ in range(2))


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        url = self.server.url
        endpoints = {f"{name}_endpoint": f"{url}/{name}" for name in ("authorization", "token")}
        about = {"issuer": url, "jwks_uri": f"{url}/keys", **endpoints}
        self.answer(KeySet([KEY]).as_dict(private=False) if self.path == "/keys" else about)

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["content-length"])).decode()))
        asked, changes = self.server.asked, dict(self.server.changes)
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        client = base64.b64decode(self.headers["authorization"].split()[1])
        if (proof.decode().rstrip("="), client) != (asked["code_challenge"], b"us:hush"):
            return self.answer({"error": "invalid_grant"})
        now, key = int(time.time()), changes.pop("key", KEY)
        claims = {"iss": self.server.url, "aud": "us", "sub": "42", "iat": now, "exp": now + 60}
        claims |= {"nonce": asked["nonce"], "email": "Ops@example.org", "email_verified": True}
        token = jwt.encode({"alg": "RS256", "kid": "k"}, claims | changes, key)
        return self.answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def answer(self, content):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def sign_in(desk):
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        provider.url = f"http://127.0.0.1:{provider.server_port}"
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        desk.environment |= {
            "TRIALWATCH_OIDC_ISSUER": provider.url,
            "TRIALWATCH_OIDC_CLIENT_ID": "us",
            "TRIALWATCH_OIDC_CLIENT_SECRET": "hush",
            "NO_PROXY": "127.0.0.1",
        }
        desk.run("user", "add", "ops", "--identity", "ops@example.org")

        def attempt(state=None, **changes):
            visitor = site.visitor()
            target = visitor.get("/login/oidc").headers["location"]
            provider.asked, provider.changes = dict(parse_qsl(urlsplit(target).query)), changes
            back = {"code": "c", "state": state or provider.asked["state"]}
            status = visitor.get(provider.asked["redirect_uri"], params=back).status_code
            return status, visitor.get("/").status_code

        with serving(desk) as site:
            yield attempt
        provider.shutdown()


def test_a_known_person_signs_in(sign_in):
    assert sign_in() == (303, 200)


def test_a_flawed_answer_or_an_unknown_person_does_not(sign_in):
    for flaw in [
        {"state": "forged"},
        {"key": OTHER_KEY},
        {"aud": "another client"},
        {"iss": "http://127.0.0.1:1"},
        {"nonce": "replayed"},
        {"exp": 1000},
        {"email": "stranger@example.org"},
        {"email_verified": False},
        {"email_verified": False, "sub": "ops@example.org"},
    ]:
        assert sign_in(**flaw) == (401, 303), flaw
