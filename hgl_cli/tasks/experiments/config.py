"""The keys of config files, and their types. Default values live in the presets."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hgl_cli.core.errors import unknown
from hgl_cli.core.methods import find_method
from hgl_cli.core.options import AUTO, KernelName, Search, SolverName, Weights

CONFIG_VERSION = 1
MAX_TRIALS = 1_000_000

T = TypeVar("T")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    if repeated := [item for i, item in enumerate(values) if item in values[:i]]:
        raise ValueError(f"{repeated[0]!r} is listed twice")
    return values


def _as_rate(value: Any) -> float:
    text = str(value).strip()
    try:
        rate = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except InvalidOperation:
        rate = 0.0
    if not 0 < rate < 1:
        raise ValueError(f"a rate is above 0 and below 100%, written as 0.01 or 1%, not {text}")
    return rate


OneOrMore = Annotated[
    list[T], BeforeValidator(_as_list), Field(min_length=1), AfterValidator(_distinct)
]
AnyNumberOf = Annotated[list[T], BeforeValidator(_as_list), AfterValidator(_distinct)]
Rate = Annotated[float, BeforeValidator(_as_rate)]
Count = Annotated[int, Field(ge=1, strict=True)]
AtLeastTwo = Annotated[int, Field(ge=2, strict=True)]
Natural = Annotated[int, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0)]
Priors = Literal["uniform"] | dict[str | int, Positive] | None


def grid(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Yield every combination of the listed values."""
    for values in product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, content: Any) -> Any:
        if isinstance(content, dict) and cls.model_config["extra"] == "forbid":
            for key in content:
                if key not in cls.model_fields:
                    raise unknown("key", key, cls.model_fields)
        return content


class MethodEntry(Section):
    """A method's name, and for each of its parameters one value or a list of them."""

    model_config = ConfigDict(extra="allow")
    name: str

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, content: Any) -> Any:
        return {"name": content} if isinstance(content, str) else content

    def settings(self) -> list[dict[str, Any]]:
        axes = {key: _distinct(_as_list(value)) for key, value in (self.model_extra or {}).items()}
        if empty := [key for key, values in axes.items() if not values]:
            raise ValueError(f"{self.name} needs at least one value for {empty[0]}")
        return list(grid(axes))


class Graph(Section):
    """The arguments of `knn_hypergraph`; each is one value or a list of them."""

    k: OneOrMore[AtLeastTwo]
    sigma_rank: OneOrMore[Count]
    candidates: OneOrMore[AtLeastTwo | None]
    weights: OneOrMore[Weights]
    symmetric: OneOrMore[bool]
    search: OneOrMore[Search]

    @model_validator(mode="after")
    def _enough_candidates(self) -> Self:
        if any(count is not None and count < max(self.k) for count in self.candidates):
            raise ValueError(f"candidates must be at least k, which is {max(self.k)}")
        return self


class PatchGraph(Graph):
    patch: OneOrMore[Annotated[int, Field(ge=1, le=31, strict=True)]]

    @model_validator(mode="after")
    def _odd_patches(self) -> Self:
        if any(size % 2 == 0 for size in self.patch):
            raise ValueError("patch must be odd, so that it has a centre pixel")
        return self


class FeatureGraph(Graph):
    features: OneOrMore[Literal["raw", "gradients"]]


class Experiment(Section):
    preset: ClassVar[str]
    paths: ClassVar[dict[str, tuple[str, ...]]] = {}  # Keys that are paths, unless one of these.

    version: Literal[1]
    task: str
    methods: OneOrMore[MethodEntry]
    trials: Annotated[Count, Field(le=MAX_TRIALS)]
    seed: Natural
    solver: SolverName
    tol: Positive | None
    max_iter: Count
    certify: bool

    @property
    def solver_options(self) -> dict[str, Any]:
        return self.model_dump(include={"solver", "tol", "max_iter", "certify"})

    @model_validator(mode="after")
    def _methods_fit(self) -> Self:
        for entry in self.methods:
            if entry.name == AUTO and self.task == "ssl":
                if entry.model_extra or self.certify or self.solver != "auto":
                    raise ValueError("auto takes no parameters, no other solver and no certify")
                continue
            method = find_method(entry.name, also=(AUTO,) * (self.task == "ssl"))
            if method.needs_image and self.task != "inpaint":
                raise ValueError(f"the method {method.name} works only on the pixels of an image")
            if not method.interpolates and self.task != "ssl":
                raise ValueError(
                    f"the method {method.name} gives only class scores; use it with ssl"
                )
            for setting in entry.settings():
                if "shape" in setting:
                    raise ValueError(f"{method.name} takes its shape from the image")
                method.check(setting, self.solver, self.certify)
        return self


class InpaintConfig(Experiment):
    preset = "barbara"
    paths = {"image": ("barbara",), "data_dir": ()}

    image: str
    data_dir: str | None
    graph: PatchGraph
    rates: OneOrMore[Rate]
    zoom: tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0, le=1)]]


class SslConfig(Experiment):
    preset = "mnist"
    paths = {"data": ("mnist", "digits"), "data_dir": (), "hyperedges": (), "splits": ()}

    data: str
    data_dir: str | None
    target: str | None
    hyperedges: str | None = None
    groups: OneOrMore[str] | None = None
    id: str | None = None
    splits: str | None = None
    graph: FeatureGraph
    rates: AnyNumberOf[Rate]
    labels_per_class: AnyNumberOf[Count]
    center: OneOrMore[bool]
    priors: OneOrMore[Priors]
    rounds: OneOrMore[Natural]

    @model_validator(mode="after")
    def _some_labels(self) -> Self:
        if not self.rates and not self.labels_per_class and self.splits is None:
            raise ValueError("give rates or labels_per_class")
        if self.splits is not None and (self.rates or self.labels_per_class):
            raise ValueError(
                "splits say which points are labelled, so give no rates or labels_per_class"
            )
        return self


class SignalConfig(Experiment):
    preset = "signal"

    points: Annotated[int, Field(ge=10, le=1_000_000, strict=True)]
    labels: Annotated[list[tuple[Annotated[float, Field(ge=0, le=1)], float]], Field(min_length=2)]
    graph: Graph

    @model_validator(mode="after")
    def _distinct_labels(self) -> Self:
        if len(dict(self.labels)) < len(self.labels) or len(self.labels) >= self.points:
            raise ValueError("labels must be at distinct positions, and fewer than the points")
        return self


class Schedule(Section):
    """Cloud sizes, with the radius eps = radius * (n / 2000)^-decay."""

    sizes: AnyNumberOf[Annotated[int, Field(ge=200, le=2_000_000, strict=True)]]
    radius: Annotated[float, Field(gt=0, le=1)]
    decay: Annotated[float, Field(ge=0, le=1)]

    def eps(self, size: int) -> float:
        return self.radius * (size / 2000) ** -self.decay


class ContinuumConfig(Experiment):
    preset = "continuum"

    p: Annotated[float, Field(gt=2, le=20)]
    kernel: KernelName
    width: Positive
    tilt: Annotated[float, Field(gt=-1, lt=1)]
    consistency: Schedule
    exact: Schedule
    neumann: Schedule

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if any(entry.name not in ("gl", "hgl") for entry in self.methods):
            raise ValueError("the continuum studies know the limits of gl and hgl only")
        if not (self.consistency.sizes or self.exact.sizes or self.neumann.sizes):
            raise ValueError("give sizes for at least one of consistency, exact and neumann")
        return self


CONFIGS: dict[str, type[Experiment]] = {
    "inpaint": InpaintConfig,
    "ssl": SslConfig,
    "signal": SignalConfig,
    "continuum": ContinuumConfig,
}
