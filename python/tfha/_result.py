"""What every result can do."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from . import _native

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[np.float64]"
T = TypeVar("T")

# The CSV puts a quote before text that a spreadsheet would take for a formula.
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=+\-@＝＋－＠])")


def array(numbers: Iterable[float | None]) -> Array:
    """An array, with NaN where there is no number."""
    # Imported late, so that the `tfha` command starts quickly.
    import numpy as np

    return np.array(list(numbers), dtype=np.float64)


class ByName(dict[str, T]):
    """A dictionary whose `[]`, `in` and `get` also take another letter case, and `L1` for `L1:L`, as SPICE does."""

    def _key(self, name: object) -> str | None:
        if not isinstance(name, str):
            return None
        if super().__contains__(name):
            return name
        element = name.rsplit(":", 1)[-1]
        spellings = (name.upper(), f"{name}:{element[:1]}".upper())
        return next((key for spelling in spellings for key in self if key.upper() == spelling), None)

    def __missing__(self, name: str) -> T:
        key = self._key(name)
        if key is None:
            raise KeyError(name)
        return self[key]

    def __contains__(self, name: object) -> bool:
        return self._key(name) is not None

    def get(self, name: str, default: Any = None, /) -> Any:
        key = self._key(name)
        return default if key is None else self[key]


def columns(rows: Sequence[Mapping[str, float]]) -> ByName[Array]:
    """An array for each name in the rows, with NaN where a row lacks it."""
    every = dict.fromkeys(name for row in rows for name in row)
    return ByName((name, array(row.get(name) for row in rows)) for name in every)


class Result:
    """The result of an analysis. It prints as the command's table, and shows its report in a notebook."""

    data: dict[str, Any]
    """Everything, under the keys of the command's JSON."""
    warnings: list[str]
    """What the reader of these numbers should know."""
    converged: bool
    """Whether the result is whole, and every estimated error is within `tol`."""
    requirements: dict[str, bool]
    """Whether each entry of `require` is met."""

    def __init__(self, answer: _native.Answer) -> None:
        self._answer = answer
        self.data = answer.data()
        self.warnings = self.data.get("warnings", [])
        self.converged = self.data.get("converged", True)
        self.requirements = {each["requirement"]: each["met"] for each in self.data.get("requirements", [])}

    def to_pandas(self) -> pd.DataFrame:
        """A table with the rows and columns of the command's CSV. It needs pandas."""
        import pandas as pd

        def cell(field: str | float) -> str | float:
            return (_FORMULA_GUARD.sub("", field) or math.nan) if isinstance(field, str) else field

        # Text is quoted and numbers are not, so a part that is called NA keeps its name, and no digit is lost.
        text = io.StringIO(self.to_csv().removeprefix("\ufeff"))
        titles, *rows = ([cell(field) for field in row] for row in csv.reader(text, quoting=csv.QUOTE_NONNUMERIC))
        return pd.DataFrame(rows, columns=titles)

    def to_json(self) -> str:
        """The command's JSON."""
        return self._answer.json()

    def to_csv(self) -> str:
        """The command's CSV."""
        return self._answer.csv()

    def to_html(self) -> str:
        """The command's report: one page with plots, which opens offline. Save it as UTF-8."""
        return self._answer.report()

    def __repr__(self) -> str:
        return self._answer.table(20)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and script apart from the notebook's.
        style = "width: 100%; height: 44em; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'


class Outputs(Result, Mapping[str, T]):
    """A result that maps each output, as it was typed, to what was found of it."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self._outputs = ByName((output["name"], self._output(output)) for output in self.data["outputs"])

    @abstractmethod
    def _output(self, data: dict[str, Any]) -> T: ...

    def __getitem__(self, output: str) -> T:
        return self._outputs[output]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)
