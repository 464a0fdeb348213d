"""From scenarios to written plans: checkpoints, workers, results and the record of a run."""
