"""Ogryczak's exact method O-LEX, and the related concepts of his paper."""
