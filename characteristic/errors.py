"""The errors that the package raises on purpose."""


class CharacteristicError(Exception):
    """The question has no answer, or none that could be proved. The message says which."""


class TooManyRoots(CharacteristicError):
    """More roots lie right of the line than the limit allows."""


class NoCrossing(CharacteristicError):
    """It is proved that no positive value of the parameter puts a root on the imaginary axis."""
