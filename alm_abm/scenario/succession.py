"""A note on whose figures the results show where one rule follows another."""

from collections.abc import Iterator, Mapping

from alm_abm.regulation import Rule


def succession_notes(rules: Mapping[str, Rule], start_year: int, years: int) -> Iterator[str]:
    """The first rule to record a figure keeps its plain name, also after that rule has ended."""
    terms = {name: rule.term(start_year) for name, rule in rules.items()}
    order = sorted(rules, key=lambda name: (terms[name][0], rules[name].monitor_only))
    for name in order:
        first = next(other for other in order if _share_figures(rules[other], rules[name]))
        start, end = terms[first]
        if end < min(terms[name][1], years) and terms[name][0] <= years:
            yield (
                f"the figures that two rules both record, such as breaches, cover years {start} to "
                f"{end} alone: they are those of regulator.rules.{first}. Those of "
                f"regulator.rules.{name} have names that start with `{name}_`."
            )


def _share_figures(one: Rule, other: Rule) -> bool:
    return type(one) is type(other) or all(hasattr(rule, "probability") for rule in (one, other))
