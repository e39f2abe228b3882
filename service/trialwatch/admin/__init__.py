"""For the operator: backups, key rotation, readiness, metrics and the qualification report."""
