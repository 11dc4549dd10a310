"""From labels to a model: hiding labels in turn, weighing the members, and calibration."""
