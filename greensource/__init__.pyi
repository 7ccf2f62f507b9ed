# The public API. Type checkers read this file, and __init__.py imports from it on demand.

from greensource.analysis.execution.backends import Compute
from greensource.analysis.execution.loading import load_scenario, scenario_schema
from greensource.analysis.execution.planning import solve
from greensource.analysis.learning.making import make_env, make_vector_env
from greensource.analysis.models.order_splitting.schedule_map import schedule_map
from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.run_results import Results
from greensource.analysis.results.study import Study
from greensource.analysis.studies.backtest.backtest import backtest
from greensource.analysis.studies.fit.fit import Fit, fit
from greensource.analysis.studies.front.front import front
from greensource.analysis.studies.orders.orders import orders
from greensource.analysis.studies.rank.rank import rank
from greensource.analysis.studies.report import report
from greensource.analysis.studies.reproduce import reproduce
from greensource.analysis.studies.run.run import run
from greensource.analysis.studies.run.storage import load_results
from greensource.analysis.studies.stress.stress import stress
from greensource.analysis.studies.sweep.sweep import sweep
from greensource.analysis.studies.testbed.testbed import testbed
from greensource.analysis.studies.trace.trace import trace
from greensource.analysis.studies.tune.tune import tune
from greensource.app.explore import explore
from greensource.errors import GreensourceError, InfeasibleError, InputError, Notice
from greensource.optimize.model import Model
from greensource.policies.batch import BatchPolicy, BatchState
from greensource.policies.item_state import ItemState
from greensource.policies.plan import Limit, Measure, Plan, Prediction, Promise, Series
from greensource.policies.protocol import Order, Policy, State
from greensource.policies.rules import (
    Aim,
    BuyerRule,
    NetworkRule,
    OrderUpTo,
    PythonRule,
    ReorderPoint,
    Rule,
    Schedule,
    StandingOrder,
    Timing,
)
from greensource.scenarios.offers import Offers
from greensource.scenarios.scenario import Scenario
from greensource.scenarios.scenario_files import list_examples, new_scenario
from greensource.scenarios.schema.buyer import Facts

__all__ = [
    "Aim",
    "BatchPolicy",
    "BatchState",
    "BuyerRule",
    "Compute",
    "Facts",
    "Fit",
    "GreensourceError",
    "InfeasibleError",
    "InputError",
    "ItemState",
    "Limit",
    "Measure",
    "Model",
    "NetworkRule",
    "Notice",
    "Offers",
    "Order",
    "OrderUpTo",
    "Plan",
    "Policy",
    "Prediction",
    "Promise",
    "PythonRule",
    "ReorderPoint",
    "Results",
    "Rule",
    "Scenario",
    "Schedule",
    "Section",
    "Series",
    "StandingOrder",
    "State",
    "Study",
    "Timing",
    "backtest",
    "explore",
    "fit",
    "front",
    "list_examples",
    "load_results",
    "load_scenario",
    "make_env",
    "make_vector_env",
    "new_scenario",
    "orders",
    "rank",
    "report",
    "reproduce",
    "run",
    "scenario_schema",
    "schedule_map",
    "solve",
    "stress",
    "sweep",
    "testbed",
    "trace",
    "tune",
]
