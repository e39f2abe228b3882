"""Tables, transactions, snapshots and the audit chain. What is sealed arrives here as bytes."""
