"""Can p sites cover these people? The engine under every minimax and covering question."""
