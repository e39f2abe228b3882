"""Signing in through an OpenID Connect provider: the authorization code flow with PKCE."""

from dataclasses import dataclass
from typing import Any

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.httpx_client import OAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from trialwatch.access.logins import SignInError
from trialwatch.errors import ServiceError
from trialwatch.settings import Settings
from trialwatch.store.hashing import digest

_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "ES256", "ES384"]
_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class OidcSignIn:
    """One attempt to sign in. Its state, nonce and verifier derive from a secret in a cookie."""

    settings: Settings
    redirect_uri: str
    secret: str

    def authorization_url(self) -> str:
        with self._client() as client:
            url, _ = client.create_authorization_url(
                self._provider()["authorization_endpoint"],
                state=self._derived("state"),
                nonce=self._derived("nonce"),
                code_verifier=self._derived("verifier"),
            )
        return str(url)

    def identities(self, code: str, state: str) -> list[str]:
        """Return the subject id, and the email address if the provider has verified it."""
        if not self.secret or state != self._derived("state"):
            raise SignInError("This sign-in was not begun in this browser. Try again.")
        provider = self._provider()
        try:
            with self._client() as client:
                token = client.fetch_token(
                    provider["token_endpoint"], code=code, code_verifier=self._derived("verifier")
                )
            keys = KeySet.import_key_set(_fetch(provider["jwks_uri"]))
            signed = jwt.decode(token["id_token"], keys, algorithms=_ALGORITHMS)
            client_id = self.settings.oidc_client_id
            claims = CodeIDToken(
                signed.claims,
                signed.header,
                {"iss": {"values": [provider["issuer"]]}, "aud": {"values": [client_id]}},
                {"nonce": self._derived("nonce"), "client_id": client_id},
            )
            claims.validate(leeway=60)
        except (AuthlibBaseError, JoseError, httpx2.HTTPError, KeyError, ValueError):
            raise SignInError("The identity provider's answer was not accepted.") from None
        # A subject id never stands for an email address, which only verification can vouch for.
        subject = str(claims["sub"])
        found = [] if "@" in subject else [subject]
        if claims.get("email_verified") is True and "@" in str(claims.get("email")):
            found.append(str(claims["email"]).lower())
        return found

    def _derived(self, purpose: str) -> str:
        return digest(f"{purpose}|{self.secret}")

    def _provider(self) -> Any:
        issuer = (self.settings.oidc_issuer or "").rstrip("/")
        provider = _fetch(f"{issuer}/.well-known/openid-configuration")
        if str(provider.get("issuer")).rstrip("/") != issuer:
            raise ServiceError("The identity provider does not call itself TRIALWATCH_OIDC_ISSUER.")
        return provider

    def _client(self) -> Any:
        secret = self.settings.oidc_client_secret
        return OAuth2Client(
            self.settings.oidc_client_id,
            secret and secret.get_secret_value(),
            scope="openid email",
            redirect_uri=self.redirect_uri,
            code_challenge_method="S256",
            timeout=_TIMEOUT_SECONDS,
        )


def _fetch(url: str) -> Any:
    try:
        return httpx2.get(url, timeout=_TIMEOUT_SECONDS).raise_for_status().json()
    except (httpx2.HTTPError, ValueError):
        raise ServiceError("The identity provider cannot be reached.") from None
