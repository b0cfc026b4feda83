"""The paper's algorithms: one loop, and a choice of operators."""
