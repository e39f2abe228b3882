"""The settings, each read from an environment variable that starts with TRIALWATCH_."""

from pathlib import Path

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TRIALWATCH_", env_ignore_empty=True, frozen=True)

    home: Path = Path(".trialwatch")
    database_url: SecretStr | None = None
    key_file: Path | None = None
    smtp_url: SecretStr | None = None
    mail_from: str = "trialwatch@localhost"
    base_url: str | None = None
    webhook_allow: str = ""
    font_folder: Path | None = None
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None

    def link(self, path: str) -> str | None:
        """The address of a page, if the service's own is known."""
        return self.base_url and self.base_url.rstrip("/") + path

    @property
    def key_path(self) -> Path:
        return self.key_file or self.home / "master.key"
