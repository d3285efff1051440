"""Detection over many frames: a configured run, batches, their workers, experiments, and the reports of each."""
