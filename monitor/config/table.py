"""What every table of the configuration has in common."""

import sys
from typing import Annotated

import msgspec

Positive = Annotated[float, msgspec.Meta(gt=0, le=sys.float_info.max)]
NonNegative = Annotated[float, msgspec.Meta(ge=0, le=sys.float_info.max)]
Finite = Annotated[float, msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
Stiffness = Annotated[float, msgspec.Meta(ge=0)]  # `inf` is rigid
Count = Annotated[int, msgspec.Meta(ge=1)]


class Table(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A misspelt key is an error. Checks across keys go in `__post_init__` and raise ValueError."""
