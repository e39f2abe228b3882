"""The application on a real local server, and people who visit it."""

import contextlib
import re
import threading
import time
from dataclasses import dataclass

import httpx2
import uvicorn

from tests.support.routes import ROLES
from tests.support.trials import protocol
from trialwatch.access import accounts, grants, logins, tokens
from trialwatch.access.roles import Caller
from trialwatch.designs import read_protocol
from trialwatch.installation import Installation
from trialwatch.operations import registration
from trialwatch.web import cookies, create_app
from trialwatch.web.server import listen

KEY_HOLDER = Caller("test", holds_the_key=True)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


@dataclass
class Visitor:
    """Uses the API with a token, and the pages with a session."""

    client: httpx2.Client
    token: str = ""

    def send(self, method, url, **sends):
        if url.startswith(("/api/", "/metrics")):
            headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
            return self.client.request(method, url, headers=headers, **sends)
        if method == "POST":
            form = re.search(r'name="csrf" value="(\w+)"', self.client.get("/login").text)
            sends["data"] = {"csrf": form[1], **sends.get("data", {})}
        return self.client.request(method, url, **sends)

    def get(self, url, **sends):
        return self.send("GET", url, **sends)

    def post(self, url, **sends):
        return self.send("POST", url, **sends)

    def sign_in(self, name, password, **more):
        return self.post("/login", data={"name": name, "password": password, **more})


@dataclass
class Site:
    here: Installation
    url: str
    app: object
    clients: contextlib.ExitStack

    def visitor(self, token=""):
        client = httpx2.Client(base_url=self.url, trust_env=False, verify=False, timeout=60)
        return Visitor(self.clients.enter_context(client), token)

    def person(self, role, trial="cgd", name=None):
        """Signed in, as through single sign-on, and with a token of the same role."""
        name, admin = name or role, role == "admin"
        accounts.add(self.here, KEY_HOLDER, name, f"{name}@example.org", admin=admin)
        if not admin:
            grants.grant(self.here, KEY_HOLDER, trial, name, role)
        visitor = self.visitor(tokens.create(self.here, KEY_HOLDER, name, role, trial).token)
        session = logins.with_identity(self.here, [f"{name}@example.org"])
        visitor.client.cookies.set(cookies.SESSION, session, domain="127.0.0.1")
        return visitor

    def everyone(self):
        """One visitor for each role. The outsider is the statistician of another trial."""
        text = protocol(name="other").encode()
        registration.add_trial(self.here, read_protocol(text, "other"), text)
        accounts.add(self.here, KEY_HOLDER, "spare", "spare@example.org")
        people = {role: self.person(role) for role in ROLES if role != "outsider"}
        outsider = self.person("statistician", "other", "outsider")
        return people | {"outsider": outsider, "anonymous": self.visitor()}


@contextlib.contextmanager
def serving(desk, clock=None):
    """Without the scheduler."""
    with desk.installation(clock) as here, listen("127.0.0.1", 0) as listener:
        app = create_app(here)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            wait_for(lambda: server.started)
            with contextlib.ExitStack() as clients:
                yield Site(here, url, app, clients)
        finally:
            server.should_exit = True
            thread.join()
