"""The settings with which the engines run GLOP, the LP solver of OR-Tools."""

# Presolve and scaling would throw the basis away, and Devex needs no norms to start from one.
_PARAMETERS = (
    "use_preprocessing:false use_scaling:false change_status_to_imprecise:false feasibility_rule:DEVEX "
    "optimization_rule:DEVEX use_dual_simplex:{} max_number_of_iterations:{}"
)


def parameters(dual: bool, iterations: int) -> str:
    """Return the settings for so many iterations of the dual or the primal simplex method."""
    return _PARAMETERS.format(str(dual).lower(), iterations)
