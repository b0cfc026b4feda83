"""A job as the command sees it: its file, its report, and an example."""
