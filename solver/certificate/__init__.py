"""The proof of a radius as a file (writing.py), and its independent check (checker.py)."""
