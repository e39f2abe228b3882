"""Email, by SMTP."""

import smtplib
import socket
import ssl
import textwrap
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote, urlsplit

from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.outbound import trust
from trialwatch.settings import Settings

DEADLINE_SECONDS = 60.0  # for the whole of one message
_TIMEOUT_SECONDS = 30  # for each step


class _Session(smtplib.SMTP):
    """smtplib's timeout is for each read, so a server that drips could hold us forever."""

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
    pass


def send(message: Message, settings: Settings) -> None:
    mail = _compose(message, settings.mail_from)
    try:
        with _server(settings) as server:
            server.send_message(mail)
    except smtplib.SMTPRecipientsRefused as error:
        code = min(code for code, _ in error.recipients.values())
        why = f"The mail server refused the address with {code}."
        raise DeliveryError(why, permanent=code >= 500) from None
    except smtplib.SMTPResponseException as error:
        raise DeliveryError(f"The mail server answered {error.smtp_code}.") from None
    except ssl.SSLCertVerificationError:
        raise DeliveryError("The mail server has a certificate that is not trusted.") from None
    except OSError:
        raise DeliveryError("The mail server could not be reached.", wait=timedelta()) from None


def _compose(message: Message, sender: str) -> EmailMessage:
    domain = parseaddr(sender)[1].partition("@")[2]
    if not domain or not sender.isprintable():
        raise NotSetUpError("TRIALWATCH_MAIL_FROM must be an email address.")
    mail = EmailMessage()
    mail["From"] = sender
    mail["To"] = message.recipient.email
    mail["Subject"] = message.subject
    mail["Date"] = format_datetime(message.raised_at)
    mail["Message-ID"] = f"<{message.id}@{domain}>"
    mail["Auto-Submitted"] = "auto-generated"
    paragraphs = [*message.paragraphs, f"Trial {message.trial}. Notice: {message.notice.type}."]
    wrap = textwrap.TextWrapper(76, break_long_words=False, break_on_hyphens=False)
    mail.set_content("\n\n".join(map(wrap.fill, paragraphs)))
    if message.report:
        name = f"{message.trial}-open-{message.notice.data['report']}.pdf"
        mail.add_attachment(message.report, maintype="application", subtype="pdf", filename=name)
    return mail


@contextmanager
def _server(settings: Settings) -> Iterator[smtplib.SMTP]:
    """A session that is encrypted, unless it stays on this machine or `?tls=off` says not."""
    try:
        url = urlsplit(settings.smtp_url.get_secret_value() if settings.smtp_url else "")
        host, port = url.hostname, url.port or {"smtp": 25, "smtps": 465}[url.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or url.scheme not in ("smtp", "smtps"):
        raise NotSetUpError("TRIALWATCH_SMTP_URL must be set, as in smtp://mail.example.org:587.")
    context = trust.context_for("smtp")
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
            server.login(unquote(url.username), unquote(url.password or ""))
        yield server
        with suppress(OSError):  # the message is accepted, however the goodbye goes
            server.quit()


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
