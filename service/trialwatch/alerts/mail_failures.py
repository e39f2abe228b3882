"""What a mail server's refusal means, and who can mend it.

A 5xx reply is final for that session, but most are about our login, sender or encryption, and
the same mail is accepted once a setting is mended. Only a bad address is given up. The server's
own words are read but never passed on, since they quote addresses.
"""

import re
import smtplib
import ssl
from datetime import timedelta

from trialwatch.alerts.message import DeliveryError, NotSetUpError

_STATUS = re.compile(r"\b5\.\d{1,3}\.\d{1,3}\b")  # an enhanced status code (RFC 3463)
_ADDRESS = re.compile(r"\S+@\S+")
_NO_SUCH_MAILBOX = ("5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1")
_OF_THE_MAILBOX = (550, 551, 553)  # from a server that gives no enhanced code
_OF_A_SETTING = re.compile(
    r"auth|log ?in|relay (access|not)|relaying|to relay|rcpthosts|tls|encrypt|sender|send ?as",
    re.IGNORECASE,
)
_CHECK_LOGIN = "Check the user and password in TRIALWATCH_SMTP_URL."
_CHECK_SETTINGS = (
    "Check the login and encryption in TRIALWATCH_SMTP_URL, and that the server lets "
    "TRIALWATCH_MAIL_FROM send to this address."
)
# The wait when the next mail would fare the same, so that it is not tried in this pass.
_UNTIL_NEXT_PASS = timedelta()


def failure_of(error: OSError) -> DeliveryError:
    """Return the failure that an error of smtplib, ssl or the network stands for."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return _refused_recipient(*min(error.recipients.values()))
    if isinstance(error, smtplib.SMTPResponseException):
        return _refused_otherwise(error)
    if isinstance(error, ssl.SSLCertVerificationError):
        return NotSetUpError("The mail server has a certificate that is not trusted.")
    if isinstance(error, ssl.SSLError):
        return NotSetUpError(
            "An encrypted connection to the mail server failed. Check the port in "
            "TRIALWATCH_SMTP_URL: smtps:// goes with 465, and smtp:// with 25 or 587."
        )
    if isinstance(error, smtplib.SMTPNotSupportedError) or type(error) is smtplib.SMTPException:
        return NotSetUpError(f"The mail server does not offer what is needed. {_CHECK_SETTINGS}")
    return DeliveryError("The mail server could not be reached.", wait=_UNTIL_NEXT_PASS)


def _refused_recipient(code: int, reply: bytes) -> DeliveryError:
    words = _words(reply)
    if code < 500:
        return DeliveryError(f"The mail server refused the address with {code}.")
    status = _STATUS.search(words)
    of_the_mailbox = status[0] in _NO_SUCH_MAILBOX if status else code in _OF_THE_MAILBOX
    if of_the_mailbox and not _OF_A_SETTING.search(words):
        return DeliveryError(f"The mail server refused the address with {code}.", permanent=True)
    why = f"The mail server answered {_codes(code, words)}. {_CHECK_SETTINGS}"
    return NotSetUpError(why, wait=_UNTIL_NEXT_PASS)


def _refused_otherwise(error: smtplib.SMTPResponseException) -> DeliveryError:
    words = _words(error.smtp_error)
    answered = f"The mail server answered {_codes(error.smtp_code, words)}."
    if error.smtp_code < 500:
        return DeliveryError(answered)
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return NotSetUpError(f"{answered} {_CHECK_LOGIN}", wait=_UNTIL_NEXT_PASS)
    if not isinstance(error, smtplib.SMTPDataError):
        return NotSetUpError(f"{answered} {_CHECK_SETTINGS}", wait=_UNTIL_NEXT_PASS)
    # This may be about the one mail, so it must not hold up the next.
    if _OF_A_SETTING.search(words):
        return NotSetUpError(f"{answered} {_CHECK_SETTINGS}")
    return DeliveryError(answered)


def _words(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return _ADDRESS.sub("", text)


def _codes(code: int, words: str) -> str:
    status = _STATUS.search(words)
    return f"{code} {status[0]}" if status else str(code)
