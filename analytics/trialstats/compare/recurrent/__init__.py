"""Events that a subject may have again and again."""
