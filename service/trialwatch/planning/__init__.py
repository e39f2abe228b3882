"""A protocol before its trial: drafted, sized and simulated. Nothing here has a database."""
