"""Reading and checking a job file. docs/job-file.md lists its keys."""

from pymoo_oa.jobs.jobfile.reading import Job, read_job

__all__ = ["Job", "read_job"]
