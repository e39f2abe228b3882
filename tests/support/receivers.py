"""Real HTTP and SMTP servers on the loopback interface."""

import base64
import email
import email.policy
import socket
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone....").decode()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass(frozen=True)
class Request:
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    def verified(self, secret=SECRET):
        return Webhook(secret).verify(self.body, self.headers)


class Hooks:
    """Answers 204, or else each of `answers` in turn: a status with headers, or a function."""

    def __init__(self, tls=None):
        self.requests, self.answers = [], []
        hooks = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                headers = {name.lower(): value for name, value in self.headers.items()}
                hooks.requests.append(Request(self.path, headers, body))
                answer = hooks.answers.pop(0) if hooks.answers else (204, {})
                if callable(answer):
                    return answer(self)
                self.send_response(answer[0])
                for name, value in answer[1].items():
                    self.send_header(name, value)
                return self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self.server.socket = tls.wrap_socket(self.server.socket, server_side=True)
        self.port = self.server.server_port
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def recipient(self, audience, more="", path=None):
        return (
            f'[[recipients]]\nname = "{path or audience} hook"\naudience = "{audience}"\n{more}\n'
            f'webhook = "http://127.0.0.1:{self.port}/{path or audience}"\n'
            'secret_env = "HOOK_SECRET"\n'
        )

    def received(self, path, kind=None):
        found = [request.verified() for request in self.requests if request.path == f"/{path}"]
        return [each for each in found if kind in (None, each["type"])]

    def close(self):
        self.server.shutdown()
        self.server.server_close()


class Mailbox:
    def __init__(self, port=None, **options):
        self.messages, self.refusal, self.port = [], None, port or free_port()
        self.sizes, self.sender_refusal, self.content_refusal = [], None, None
        self.controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="test", **options
        )
        self.controller.start()

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        if not self.sender_refusal:
            envelope.mail_from = address
        return self.sender_refusal or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if not self.refusal:
            envelope.rcpt_tos.append(address)
        return self.refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if self.content_refusal:
            return self.content_refusal
        self.sizes.append(len(envelope.content))
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append((envelope.rcpt_tos, message))
        return "250 OK"

    def recipient(self, audience, more="", name=None):
        return (
            f'[[recipients]]\nname = "{name or audience} mail"\naudience = "{audience}"\n{more}\n'
            f'email = "{name or audience}@example.org"\n'
        )

    def received(self, name):
        return [message for to, message in self.messages if to == [f"{name}@example.org"]]

    def close(self):
        self.controller.stop()


def text_of(message):
    return " ".join(message.get_body().get_content().split())
