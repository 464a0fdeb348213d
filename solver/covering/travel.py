"""The former name, until its last user has moved."""

from .discrete import DiscreteProblem as Travel

__all__ = ["Travel"]
