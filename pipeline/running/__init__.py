"""From scenarios to written plans: checkpoints, results and the record of a run."""
