"""The two errors that callers are expected to handle."""


class InputError(ValueError):
    """A file, value or option is wrong. The message names it and the mend. Exit code 2."""


class InfeasibleError(Exception):
    """No plan meets the requirements. The message says what would mend it. Exit code 3."""
