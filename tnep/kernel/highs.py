"""HiGHS, set up the same way wherever it is used."""

import highspy
import numpy as np
from highspy import Highs
from numpy.typing import ArrayLike
from scipy import sparse

from tnep.model.arrays import Floats

Status = highspy.HighsModelStatus


def new_highs(
    matrix: sparse.sparray,
    cost: ArrayLike,
    columns: tuple[Floats, Floats],
    rows: tuple[Floats, Floats],
) -> Highs:
    """Return a silent, single-threaded HiGHS that holds this problem."""
    matrix = sparse.csc_array(matrix)
    matrix.eliminate_zeros()
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.asarray(cost)
    model.col_lower_, model.col_upper_ = columns
    model.row_lower_, model.row_upper_ = rows
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs = Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.passModel(model)
    return highs
