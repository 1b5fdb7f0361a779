"""What may stand for a number."""

from collections import UserString
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from characteristic.errors import CharacteristicError
from characteristic.nodes import expression


def record(text):
    return np.array([(text,)], dtype=[("field", "O")])[0]


@pytest.mark.parametrize(
    "wrap", [str, np.str_, np.array, lambda x: (x,), lambda x: [x], lambda x: {x}, lambda x: {1: x}, record, UserString]
)
def test_text_is_never_run(wrap, capsys):
    with pytest.raises(CharacteristicError, match="expected a number"):
        expression(wrap("print('ran')"))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "value", [2, 2.0, 2 + 0j, Fraction(2), np.int64(2), np.float32(2), np.array(2.0), sp.Integer(2)]
)
def test_numbers_are_read(value):
    assert (expression(value) - 2).is_zero
