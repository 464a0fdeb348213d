"""Can sites within an allowance cover these customers? Every minimax and covering question asks it.

rows/ generates the rows of a model.py, and schedule.py decides it with heuristics/ and tree/, whose
bounds come from lp/.
"""
