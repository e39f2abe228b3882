"""Binary, continuous and ordinal endpoints, which have one outcome a subject, and their tests."""
