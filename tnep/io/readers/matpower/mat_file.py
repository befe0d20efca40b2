"""A MATPOWER case in a .mat file: a struct, or its fields as variables."""

import io
import warnings
from pathlib import Path

import numpy as np

from tnep.io.readers.matpower.fields import Case, Matrix
from tnep.io.size_limits import read_bytes
from tnep.model.errors import InputError


def parse_mat_file(path: Path) -> Case:
    from scipy.io import loadmat

    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data))
    except NotImplementedError:
        raise InputError(f"{path}: a version 7.3 file; save it with the option -v7") from None
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise InputError(f"{path}: not a readable .mat file ({error})") from None
    fields = {name: value for name, value in variables.items() if not name.startswith("__")}
    structs = [name for name, value in fields.items() if "bus" in (value.dtype.names or ())]
    if sum(fields[name].size for name in structs) > 1:
        raise InputError(f"{path}: holds several cases ({', '.join(structs)}); save one alone")
    case = Case()
    if structs and fields[structs[0]].size:
        struct = fields.pop(structs[0]).flat[0]
        case.unknown |= set(fields) - set(struct.dtype.names)
        fields = {name: struct[name] for name in struct.dtype.names}
    for name, value in fields.items():
        _add(case, name, value)
    return case


def _add(case: Case, name: str, value: object) -> None:
    if not isinstance(value, np.ndarray):  # a sparse matrix
        case.unknown |= {name} if getattr(value, "nnz", 1) else set()
    elif value.dtype.kind in "biufc" and value.ndim == 2 and not np.imag(value).any():
        case.matrices[name] = Matrix(np.real(value).astype(float))
    elif value.dtype.kind == "U":
        case.texts[name] = [str(text).strip() for text in value.flat]
    elif value.dtype.kind == "O" and all(np.asarray(c).dtype.kind == "U" for c in value.flat):
        case.texts[name] = ["".join(np.ravel(cell)) for cell in value.flat]
    elif value.size:
        case.unknown.add(name)
