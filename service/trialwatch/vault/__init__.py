"""The only code that encrypts or decrypts."""

from trialwatch.vault.sealing import Vault
from trialwatch.vault.trial_keys import key_in_use, new_trial, open_vault

__all__ = ["Vault", "key_in_use", "new_trial", "open_vault"]
