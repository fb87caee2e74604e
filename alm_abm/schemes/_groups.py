"""Members by birth year and by their status at the start, which is how the Wtp reports."""

from collections import defaultdict

from alm_abm.contracts.records import Recorder
from alm_abm.schemes._plan import Plan


def groups(plan: Plan) -> list[tuple[Recorder, list[int]]]:
    """A writer for each group, and its rows. Those who leave work stay in their group."""
    people, records = plan.people, plan.world.records
    rows: dict[tuple[int, str], list[int]] = defaultdict(list)
    for row, born in enumerate(people.birth_year.tolist()):
        cohort = people.cohorts[row]
        status: str = cohort.status
        if row >= len(plan.roll.cohorts):
            has_left = not cohort.count and (born, "active") in rows
            status = "active" if has_left else "entrant"
        rows[born, status].append(row)
    found = []
    for (born, status), own in rows.items():
        scope = f"{plan.name}: born {born}, {status}"
        about = {"fund": plan.name, "role": "group", "birth_year": None}
        records.parties[scope] = about | {"born": born, "status": status}
        found.append((records.scope(scope), own))
    return found
