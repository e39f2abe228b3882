"""All that follows from the design and the feed. Nothing here can reach the treatment codes."""
