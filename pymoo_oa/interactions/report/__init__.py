"""An analysis as tables, figures and words."""
