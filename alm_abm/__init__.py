"""An agent-based pension simulator: what does a rule cost, what does it protect, and who pays?

The names here are the public interface. They are imported on first use, so that the command
starts quickly. Everything in the submodules may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from alm_abm.actuarial.ladder import Ladder
    from alm_abm.api.calibrate import calibrate
    from alm_abm.api.catalogue import check, list_bundled, new
    from alm_abm.api.cohort import cohort
    from alm_abm.api.inspect import inspect
    from alm_abm.api.optimise import optimise, optimize
    from alm_abm.api.report import write_report
    from alm_abm.api.reproduce import reproduce
    from alm_abm.api.simulate import experiment, run
    from alm_abm.api.solve import solve
    from alm_abm.assets import Asset
    from alm_abm.contracts.decisions import Directive, Payment, Portfolio, Promise, Proposal
    from alm_abm.contracts.observations import Appraisal
    from alm_abm.dashboard.server import serve
    from alm_abm.decrements import Decrement
    from alm_abm.errors import AlmError, InputError
    from alm_abm.experiments.design import Experiment
    from alm_abm.experiments.results import Results
    from alm_abm.experiments.store import load_results
    from alm_abm.market.curves import LogPrices
    from alm_abm.market.interface import Market
    from alm_abm.market.models import MarketModel
    from alm_abm.measures import Measure
    from alm_abm.model import PensionEconomy
    from alm_abm.policies.allocation import AllocationPolicy
    from alm_abm.policies.annuitization import AnnuitizationPolicy
    from alm_abm.policies.benefit import BenefitFormula
    from alm_abm.policies.board import BoardPolicy
    from alm_abm.policies.contribution import ContributionPolicy
    from alm_abm.policies.indexation import IndexationPolicy
    from alm_abm.policies.investment import InvestmentPolicy
    from alm_abm.policies.premium import PremiumPolicy
    from alm_abm.policies.retirement import RetirementPolicy
    from alm_abm.regulation import Rule
    from alm_abm.regulation._ftk.feasibility import feasibility_test
    from alm_abm.scenario.loading import load_scenario
    from alm_abm.scenario.settings import Scenario
    from alm_abm.schemes import Account, Scheme
    from alm_abm.studies.design import Study
    from alm_abm.studies.optimum import Optimum

_HOMES = {
    "actuarial.ladder": ["Ladder"],
    "api.calibrate": ["calibrate"],
    "api.catalogue": ["check", "list_bundled", "new"],
    "api.cohort": ["cohort"],
    "api.inspect": ["inspect"],
    "api.optimise": ["optimise", "optimize"],
    "api.report": ["write_report"],
    "api.reproduce": ["reproduce"],
    "api.simulate": ["experiment", "run"],
    "api.solve": ["solve"],
    "assets": ["Asset"],
    "contracts.decisions": ["Directive", "Payment", "Portfolio", "Promise", "Proposal"],
    "contracts.observations": ["Appraisal"],
    "dashboard.server": ["serve"],
    "decrements": ["Decrement"],
    "errors": ["AlmError", "InputError"],
    "experiments.design": ["Experiment"],
    "experiments.results": ["Results"],
    "experiments.store": ["load_results"],
    "market.curves": ["LogPrices"],
    "market.interface": ["Market"],
    "market.models": ["MarketModel"],
    "measures": ["Measure"],
    "model": ["PensionEconomy"],
    "policies.allocation": ["AllocationPolicy"],
    "policies.annuitization": ["AnnuitizationPolicy"],
    "policies.benefit": ["BenefitFormula"],
    "policies.board": ["BoardPolicy"],
    "policies.contribution": ["ContributionPolicy"],
    "policies.indexation": ["IndexationPolicy"],
    "policies.investment": ["InvestmentPolicy"],
    "policies.premium": ["PremiumPolicy"],
    "policies.retirement": ["RetirementPolicy"],
    "regulation": ["Rule"],
    "regulation._ftk.feasibility": ["feasibility_test"],
    "scenario.loading": ["load_scenario"],
    "scenario.settings": ["Scenario"],
    "schemes": ["Account", "Scheme"],
    "studies.design": ["Study"],
    "studies.optimum": ["Optimum"],
}

__all__ = [
    "Account", "AllocationPolicy", "AlmError", "AnnuitizationPolicy", "Appraisal", "Asset",
    "BenefitFormula", "BoardPolicy", "ContributionPolicy", "Decrement", "Directive", "Experiment",
    "IndexationPolicy", "InputError", "InvestmentPolicy", "Ladder", "LogPrices", "Market",
    "MarketModel", "Measure", "Optimum", "Payment", "PensionEconomy", "Portfolio", "PremiumPolicy",
    "Promise", "Proposal", "Results", "RetirementPolicy", "Rule", "Scenario", "Scheme", "Study",
    "calibrate", "check", "cohort", "experiment", "feasibility_test", "inspect", "list_bundled",
    "load_results", "load_scenario", "new", "optimise", "optimize", "reproduce", "run", "serve",
    "solve", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
