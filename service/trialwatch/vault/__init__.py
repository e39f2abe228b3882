"""The only code that encrypts or decrypts."""

from trialwatch.vault.keys import key_in_use, new_trial, open_vault
from trialwatch.vault.sealing import Vault

__all__ = ["Vault", "key_in_use", "new_trial", "open_vault"]
