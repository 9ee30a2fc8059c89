"""The method `cpsat`: each problem's model, and the user's options."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from chainsched.core.errors import InputError
from chainsched.core.records import Parameters
from chainsched.core.run import Run
from chainsched.formulations.base import MAX_MODEL_SIZE
from chainsched.formulations.cpsat.base import CpFormulation
from chainsched.formulations.cpsat.customization import OrdersModel
from chainsched.formulations.cpsat.multiplant import PlantsModel
from chainsched.formulations.cpsat.negotiation import JobsModel
from chainsched.formulations.cpsat.runner import prepare_solver, run_model
from chainsched.formulations.cpsat.shop.model import ShopModel
from chainsched.formulations.cpsat.suppliers import SuppliersModel
from chainsched.formulations.messages import Outcome
from chainsched.formulations.shop.trial import trial_horizon
from chainsched.problems.customization.indexed import IndexedOrders
from chainsched.problems.multiplant.indexed import IndexedPlants
from chainsched.problems.negotiation.indexed import IndexedJobs
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.floor.indexed import IndexedFloor
from chainsched.problems.shop.indexed import IndexedShop
from chainsched.problems.shop.kinds import Indexed
from chainsched.problems.suppliers.network import Network
from chainsched.problems.tasks.features import declared, takes

_MODELS: dict[type, Callable[[Any, Any], CpFormulation[Any]]] = {
    IndexedShop: ShopModel,
    IndexedFloor: ShopModel,
    Network: SuppliersModel,
    IndexedOrders: OrdersModel,
    IndexedPlants: PlantsModel,
    IndexedJobs: JobsModel,
}


class CpSatParameters(Parameters):
    options: dict[str, Any] = Field(default={}, description="CP-SAT's own parameters, as JSON")

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.options.get(name := "fix_variables_to_their_hinted_value"):
            raise InputError(f'with "{name}", CP-SAT would call any start optimal', "options")
        return self


def solve_whole(indexed: Any, run: Run[Any], options: Mapping[str, Any] | None = None) -> Outcome:
    """Solve an indexed instance of any problem, starting from the run's best solution."""
    prepare_solver()
    return run_model(_MODELS[type(indexed)](indexed, run.best.solution), run, options or {})


def cpsat(indexed: Any, run: Run[Any], parameters: CpSatParameters) -> None:
    solve_whole(indexed, run, parameters.options)


@takes(*declared(ShopModel))
def shop_cpsat(shop: Indexed, run: Run[ShopSolution], parameters: CpSatParameters) -> None:
    """With no schedule to start from, a short horizon is tried first."""
    prepare_solver()
    model = ShopModel(shop, run.best.solution)
    if not model.current and (horizon := trial_horizon(shop)) is not None:
        run_model(ShopModel(shop, horizon=horizon), run, parameters.options)
        model = ShopModel(shop, run.best.solution)
        if run.finished() or (model.current and model.size() > MAX_MODEL_SIZE):
            return
    run_model(model, run, parameters.options)
