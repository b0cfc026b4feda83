"""Running a job's designs on workers, and reading what comes back."""
