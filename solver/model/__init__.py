"""The question and its answer: the problem, options, conditions, distance classes and the plan."""
