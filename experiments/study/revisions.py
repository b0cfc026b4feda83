"""Which algorithms have changed, so that a study can tell their earlier runs from today's."""

from pymoo_oa.experiments.study.names import Name

# Raise a number when a seed comes to give another run. What is not listed is at 1.
REVISIONS = {"IGEA": 3, "jSO": 2, "SciPy-DE": 2, "pycma": 2}
# Folders without revisions know an object only by its fingerprint. This is that of `IGEA()`.
_FINGERPRINTS = {"c38daa7f7116692e": "IGEA"}


def revision_of(algorithm: object) -> int:
    """Return the revision of an algorithm, which is given by its name or as an object."""
    if isinstance(algorithm, str):
        return REVISIONS.get(_FINGERPRINTS.get(algorithm) or Name.parse(algorithm).base, 1)
    ours = (kind for kind in type(algorithm).__mro__ if kind.__module__.startswith("pymoo_oa."))
    return max((revision_of(kind.__name__) for kind in ours), default=1)


def is_unaffected(name: str, revision: int, x: object) -> bool:
    """Return whether a run of an earlier `revision`, which ended at `x`, is the same today."""
    on_reals = not isinstance(x, list) or isinstance(x[0], float)
    return (name, revision, revision_of(name)) == ("pycma", 1, 2) and on_reals
