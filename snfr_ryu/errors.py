"""The error that blames the user's input, not the program."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; commands exit 2 with it."""
