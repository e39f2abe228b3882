"""The [design] tables of early-phase trials."""
