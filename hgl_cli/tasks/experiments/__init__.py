"""The paper's experiments: configs, planned trials, and the runner that stores them."""
