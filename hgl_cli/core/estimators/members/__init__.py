"""The models that `auto` blends. Each maps rows to a column for each class, or to one value."""

from collections.abc import Callable
from typing import TypeAlias

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.encoding import Rows

Member: TypeAlias = Callable[[Rows], Array]
