"""What flowcuts raises and warns."""


class FlowcutsError(ValueError):
    """Bad input. The message is one line that names the cause."""


class InvalidCutError(FlowcutsError):
    """A cut removes the point given as `check_solution`. The message shows the cut and its rows."""


class FlowcutsWarning(UserWarning):
    """The solve goes on and its answer is right, but without the cuts that were asked for."""
