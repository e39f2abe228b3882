"""Where extracts are fetched from, without anyone sending them."""
