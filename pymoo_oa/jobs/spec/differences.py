"""How a job differs from what it was, and which of its stored values that puts in doubt."""

from collections.abc import Iterator
from typing import Any

from pymoo_oa.jobs.spec.description import Description


def differences(old: Description, new: Description) -> Iterator[str]:
    """Say what has changed. The order of variables, outputs and choices means nothing."""
    before, now = _entries(old), _entries(new)
    for place in dict.fromkeys([*before, *now]):
        if place not in before or place not in now:
            owner = place.rpartition(".")[0]
            if (owner in before) == (owner in now):  # of a whole new table, its keys are no news
                yield f"{place} was {'added' if place in now else 'removed'}"
        elif before[place] != now[place]:
            is_short = len(was := str(before[place])) < 80 and not was.startswith("sha256")
            yield f"{place} was {was}" if is_short else f"{place} has changed"


def changed_inputs(old: Description, new: Description) -> list[str]:
    """Name the changes after which the program would get other input for a stored design."""
    places = dict.fromkeys([*old.source, *new.source])
    changed = [each for each in places if old.source.get(each) != new.source.get(each)]
    changed += sorted(redefined(old, new) & set(old.passed) & set(new.passed))
    return [f"{place} has changed" for place in changed]


def redefined(old: Description, new: Description) -> set[str]:
    """Return the names whose value for a stored run may differ from what it was before."""
    before, now = _definitions(old), _definitions(new)
    changed = {name for name in now if name not in before or not _agree(before[name], now[name])}
    for name, formula in new.formulas.items():
        if formula.names & changed:
            changed.add(name)
    return changed


def _agree(before: Any, now: Any) -> bool:
    if isinstance(before, dict) and isinstance(now, dict):  # a new choice or case changes no other
        return all(before.get(key, each) == each for key, each in now.items())
    return bool(before == now)


def _entries(job: Description) -> dict[str, Any]:
    """Return each value of a job by its place in the job file."""
    stored, found = job.to_json(), dict(job.source)
    found |= {f"derived.{name}": each for name, each in job.derived.items()}
    found |= {f"case.{name}": each for name, each in job.cases.items()}
    found |= {"fail_on": job.fail_on} if job.fail_on else {}
    for kind in ("variable", "output", "limit", "table"):
        for entries in stored.get(f"{kind}s", []):
            entries.pop("formats", None)  # they are part of the templates and the command
            found[place := f"{kind}.{entries.pop('name')}"] = True
            for key, value in entries.items():
                found[f"{place}.{key}"] = sorted(value, key=repr) if key == "choices" else value
    return found


def _definitions(job: Description) -> dict[str, Any]:
    """Return what decides the value of each name that a formula or a template may use."""
    found: dict[str, Any] = {o.name: (o.file, o.pattern, o.take or "last") for o in job.measured}
    found |= {name: each.pieces[each.tree] for name, each in job.formulas.items()}
    for table in job.tables:
        for column in job.columns_of(table.name):
            found[f"{table.name}.{column}"] = table.data[column] if table.data else table
    owners = [("", job.cases), *((f"{each.name}.", each.properties) for each in job.variables)]
    for prefix, rows in owners:
        for key in next(iter(rows.values()), ()):
            found[prefix + key] = {name: row[key] for name, row in rows.items()}
    return found
