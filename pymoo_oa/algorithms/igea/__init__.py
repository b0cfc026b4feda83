"""The interaction-guided evolutionary algorithm, one module for each part."""
