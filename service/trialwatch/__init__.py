"""Trialwatch, the service. Its interface is the `trialwatch` command; its modules are internal."""
