"""The errors that this package raises."""


class FormulationError(ValueError):
    """The model or an option cannot be used. Raised before the child sampler is called."""


class DoesNotFitError(FormulationError):
    """No formulation of the model could be placed on the target."""
