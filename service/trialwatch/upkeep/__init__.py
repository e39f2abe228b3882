"""For the operator: backups, the rotation of the master key, readiness and metrics."""
