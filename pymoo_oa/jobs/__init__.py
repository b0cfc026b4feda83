"""`optimize`: costly evaluations on busy workers, with a journal from which a run carries on."""
