"""Images: patches and features for the experiments, quality measures, and restoration."""
