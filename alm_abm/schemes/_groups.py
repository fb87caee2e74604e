"""Members by birth year and by their status at the start, which is how the Wtp reports."""

from collections import defaultdict

from alm_abm.contracts.records import Recorder
from alm_abm.schemes._plan import Plan


def groups(plan: Plan) -> list[tuple[Recorder, list[int]]]:
    """A writer for each group, and its rows. Those who leave work stay in their group."""
    people, records, rows = plan.people, plan.world.records, defaultdict(list)
    for row, (born, cohort) in enumerate(
        zip(people.birth_year.tolist(), people.cohorts, strict=True)
    ):
        rows[born, cohort.status if cohort.count else "active"].append(row)
    found = []
    for (born, status), own in rows.items():
        scope = f"{plan.name}: born {born}, {status}"
        about = {"fund": plan.name, "role": "group", "birth_year": None}
        records.parties[scope] = about | {"born": born, "status": status}
        found.append((records.scope(scope), own))
    return found
