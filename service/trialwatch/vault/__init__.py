"""The only code that encrypts or decrypts."""

from trialwatch.vault.keys import new_trial, open_vault
from trialwatch.vault.sealing import Vault

__all__ = ["Vault", "new_trial", "open_vault"]
