"""Row generation: a restricted model of a few customers, checked against all of them."""
