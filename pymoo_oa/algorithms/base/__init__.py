"""The one base class of our algorithms, and the parts that it holds."""
