"""Where a path starts: whole counts or, for the ODE, any amounts."""

from collections.abc import Mapping

from ssr_core.documents import to_number
from ssr_core.errors import InputError, unknown_name
from ssr_core.model.invasion import Invasion, checked_counts
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.model.validity import check_point


def checked_start(
    model: Model,
    values: Mapping[str, float],
    lattice: Lattice,
    invader: str | None,
    given: Mapping[str, object] | None,
    *,
    whole: bool,
) -> Mapping[str, float]:
    """Every species' amount in a patch: with an invader, in its own."""
    if invader and given is None:
        return Invasion.set_up(model, values, lattice, invader).start
    if not (invader or given or model.initial):
        raise InputError(
            f"{model.name} has no `initial` counts. Add them to its file, or give --start or "
            "--invader."
        )
    amounts = _amounts(model, given or ({} if invader else model.initial))
    if whole:
        for species, amount in amounts.items():
            if isinstance(amount, float):
                raise InputError(
                    f"start: {species}: {amount!r} is not a whole number, and only the ODE can "
                    "start from a fraction. Give whole counts, or use the method ode."
                )
        if invader:
            return Invasion.set_up(model, values, lattice, invader, amounts).start
        return checked_counts(model, amounts)
    if invader:
        check_point(model, values, lattice)
        if not (amounts[model.rival(invader)] and amounts[invader]):
            raise InputError("start: an invasion needs both phenotypes. Give some of each.")
    return amounts


def _amounts(model: Model, given: Mapping[str, object]) -> dict[str, float]:
    """Those that are whole are integers."""
    amounts: dict[str, float] = dict.fromkeys(model.species, 0)
    for species, value in given.items():
        if species not in amounts:
            raise InputError(f"start: {unknown_name('species', species, amounts)}")
        try:
            amount = to_number(value)
        except InputError as error:
            raise InputError(f"start: {species}: {error}.") from None
        if amount < 0:
            raise InputError(f"start: {species} is {amount:g}. Give 0 or more.")
        amounts[species] = int(amount) if amount.is_integer() else amount
    return amounts
