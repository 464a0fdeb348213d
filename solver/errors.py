"""The errors that callers are expected to handle."""


class InputError(ValueError):
    """A file, value or option is wrong. The message names it and the mend. Exit code 2."""


class InfeasibleError(Exception):
    """No plan meets the requirements. The message says what would mend it. Exit code 3."""


class NoPlanYet(InfeasibleError):
    """A limit ended the search before its first plan, though one may exist."""

    @classmethod
    def after(cls, reason: str | None) -> "NoPlanYet":
        """The error for a `Control.reason`; without one, the search gave up by itself."""
        if reason is None:
            return cls(
                "The search found no plan, though one may exist. Ease the conditions, such as the "
                "capacities, or use fewer candidates and larger cells."
            )
        what = reason.removesuffix("-limit")
        return cls(
            f"No plan was found within the {what} limit, though one may exist. Allow more {what}."
        )
