"""From scores to classes: one-hot labels, centring, priors and rounds."""
