"""The error raised for inputs that no answer exists for."""


class InputError(ValueError):
    """An argument is impossible. The message names it and says what is allowed."""
