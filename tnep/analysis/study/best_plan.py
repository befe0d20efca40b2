"""The best plan of a group of runs, evaluated again for its report."""

from tnep.analysis.study.run_groups import RunGroup
from tnep.analysis.study.security import BaseSource, base_plan_cost
from tnep.model.plan import to_array
from tnep.model.result import Result
from tnep.model.system import System
from tnep.operation.evaluation import evaluate_array, intact_operation


class BestPlan:
    def __init__(self, system: System, result: Result) -> None:
        self.system, self.plan = system, to_array(system, result.plan)
        self.evaluation = evaluate_array(system, self.plan)
        self.stage_investment = (self.plan * system.option_cost).sum(axis=1).tolist()
        last_scenario = len(system.scenarios) - 1
        self.final_operation = intact_operation(system, self.plan.sum(axis=0), last_scenario)

    def base_cost(self, groups: list[RunGroup]) -> tuple[float, BaseSource]:
        """The cost without security: the best among `groups`, or else that of a new search."""
        intact = self.system.without_security().hash
        known = [g.best.cost for g in groups if g.best and g.best.system_hash == intact]
        return (min(known), BaseSource.STUDY) if known else base_plan_cost(self.system)
