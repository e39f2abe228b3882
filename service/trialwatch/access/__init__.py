"""Who someone is, and which roles they hold."""
