"""Sending a message as an email, by SMTP."""

import base64
import smtplib
import socket
import textwrap
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote, urlsplit

from trialwatch.alerts.mail_failures import failure_of
from trialwatch.alerts.message import Message, NotSetUpError
from trialwatch.alerts.outbound import certificates
from trialwatch.settings import Settings
from trialwatch.wording import moment

DEADLINE_SECONDS = 60.0  # for the whole of one message
_TIMEOUT_SECONDS = 30  # for each step
_LATE = timedelta(hours=1)
_PADDING_WIDTH = 50  # of one header, which is then never folded


class _Session(smtplib.SMTP):
    """An SMTP session with a deadline.

    smtplib's timeout is for each read, so a server that drips could hold us forever.
    """

    def connect(self, *address: Any, **options: Any) -> tuple[int, bytes]:
        self._deadline = threading.Timer(DEADLINE_SECONDS, self._cut)
        self._deadline.daemon = True
        self._deadline.start()
        return super().connect(*address, **options)

    def close(self) -> None:
        self._deadline.cancel()
        super().close()

    def _cut(self) -> None:
        if connection := self.sock:
            with suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)  # beneath any TLS


class _TlsSession(_Session, smtplib.SMTP_SSL):
    """An SMTP session with a deadline, over TLS from the start."""


def send(message: Message, settings: Settings) -> None:
    mail = _compose(message, settings.mail_from)
    try:
        with _server(settings) as server:
            server.send_message(mail)
    except OSError as error:  # as every error of smtplib and ssl is
        raise failure_of(error) from None


def _compose(message: Message, sender: str) -> EmailMessage:
    domain = parseaddr(sender)[1].partition("@")[2]
    if not domain or not sender.isprintable():
        raise NotSetUpError("TRIALWATCH_MAIL_FROM must be an email address.")
    mail = EmailMessage()
    mail["From"] = sender
    mail["To"] = message.recipient.email
    mail["Subject"] = message.subject
    # Some servers drop a mail whose date and id they have both seen, as one sent again would be.
    mail["Date"] = format_datetime(message.sent_at)
    mail["Message-ID"] = f"<{message.id}@{domain}>"
    mail["Auto-Submitted"] = "auto-generated"
    paragraphs = [*message.paragraphs, f"Trial {message.trial}. Notice: {message.notice.type}."]
    if message.sent_at - message.raised_at > _LATE:
        paragraphs.append(f"This notice dates from {moment(message.raised_at)}.")
    wrap = textwrap.TextWrapper(76, break_long_words=False, break_on_hyphens=False)
    mail.set_content("\n\n".join(map(wrap.fill, paragraphs)))
    if message.report:
        name = f"{message.trial}-open-{message.notice.data['report']}.pdf"
        mail.add_attachment(message.report, maintype="application", subtype="pdf", filename=name)
    if message.recipient.audience != "open":
        _pad(mail, message)
    return mail


def _pad(mail: EmailMessage, message: Message) -> None:
    """Add headers that bring the mail to a round size, since mail servers log the size."""
    overhead = len("X-Padding: \r\n")
    missing = message.padding(len(mail.as_bytes(policy=SMTP)) + overhead + 1)
    full_lines, rest = divmod(missing, overhead + _PADDING_WIDTH)
    for _ in range(full_lines):
        mail["X-Padding"] = "x" * _PADDING_WIDTH
    mail["X-Padding"] = "x" * (1 + rest)


@contextmanager
def _server(settings: Settings) -> Iterator[smtplib.SMTP]:
    """A session that is encrypted, unless it stays on this machine or `?tls=off` says not."""
    try:
        url = urlsplit(settings.smtp_url.get_secret_value() if settings.smtp_url else "")
        host = url.hostname
        port = url.port or {"smtp": 25, "smtps": 465}[url.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or url.scheme not in ("smtp", "smtps"):
        raise NotSetUpError("TRIALWATCH_SMTP_URL must be set, as in smtp://mail.example.org:587.")
    context = certificates.context_for("smtp")
    if url.scheme == "smtps":
        server: _Session = _TlsSession(host, port, timeout=_TIMEOUT_SECONDS, context=context)
    else:
        server = _Session(host, port, timeout=_TIMEOUT_SECONDS)
    with closing(server):
        server.ehlo_or_helo_if_needed()
        if url.scheme == "smtp" and url.query != "tls=off":
            if server.has_extn("starttls"):
                server.starttls(context=context)
            elif not _is_local(host):
                raise NotSetUpError(
                    "The mail server offers no encryption. To send without, "
                    "end TRIALWATCH_SMTP_URL with ?tls=off."
                )
        if url.username:
            _log_in(server, unquote(url.username), unquote(url.password or ""))
        yield server
        with suppress(OSError):  # the message is accepted, however the goodbye goes
            server.quit()


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """Log in, even with letters beyond ASCII.

    smtplib sends ASCII alone, though the mechanism PLAIN takes UTF-8 (RFC 4616).
    """
    if user.isascii() and password.isascii():
        server.login(user, password)
        return
    server.ehlo_or_helo_if_needed()
    credentials = base64.b64encode(f"\0{user}\0{password}".encode()).decode()
    code, reply = server.docmd("AUTH", f"PLAIN {credentials}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
