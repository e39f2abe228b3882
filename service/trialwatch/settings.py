"""The settings, each read from an environment variable that starts with TRIALWATCH_."""

from pathlib import Path
from typing import Self

from pydantic import PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from trialwatch.errors import ServiceError


class Settings(BaseSettings):
    """The installation's settings, each read from its TRIALWATCH_ environment variable."""

    model_config = SettingsConfigDict(env_prefix="TRIALWATCH_", env_ignore_empty=True, frozen=True)

    home: Path = Path(".trialwatch")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    key_file: Path | None = None
    smtp_url: SecretStr | None = None
    mail_from: str = "trialwatch@localhost"
    base_url: str | None = None
    webhook_allow: str = ""
    rate_limit: PositiveInt = 30_000
    font_folder: Path | None = None
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None

    @classmethod
    def from_environment(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            found = error.errors()[0]
            name = f"TRIALWATCH_{found['loc'][0]}".upper()
            raise ServiceError(f"{name}: {found['msg']}.") from None

    def link(self, path: str) -> str | None:
        """Return the address of a page, if the service's own is known."""
        return self.base_url and self.base_url.rstrip("/") + path

    @property
    def is_secure(self) -> bool:
        return (self.base_url or "").startswith("https:")

    @property
    def key_path(self) -> Path:
        return self.key_file or self.home / "master.key"
