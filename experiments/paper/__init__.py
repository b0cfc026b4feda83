"""The paper's experiments, its own measures, and a verdict on each claim."""
