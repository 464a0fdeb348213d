"""A whole config: the region, and what to solve and write."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Strict, create_model
from pydantic.fields import FieldInfo

from evenreach.solver.settings.setting import Setting

from ..study.settings import SETTINGS
from .region import Region
from .section import Section, Source


def _choices(setting: Setting) -> Any:
    """The type of a key under [solve]: one value or a list of them, kept as a tuple."""

    def as_list(value: object) -> object:
        values = list(value) if isinstance(value, list | tuple) else [value]
        if setting.listed and not (values and isinstance(values[0], list | tuple)):
            return [values]
        return values

    one: Any = Annotated[setting.kind, Strict()]
    if setting.distance or setting.percent:
        one |= Annotated[str, Strict()]
    if setting.listed:
        site_id = Annotated[str, BeforeValidator(lambda id: str(id) if type(id) is int else id)]
        one = Source if setting.paths else site_id if setting.kind is str else one
        one = tuple[one, ...]
    kind = Annotated[tuple[one, ...], BeforeValidator(as_list)]
    return kind, Field(default=(), min_length=1, description=setting.help)


if TYPE_CHECKING:
    SolveSection = Section
else:
    SolveSection = create_model(
        "SolveSection",
        __base__=Section,
        __doc__="What to solve. A list makes one plan per value.",
        __module__=__name__,
        **{name: _choices(setting) for name, setting in SETTINGS.items()},
    )


class OutputSection(Section):
    """What a run adds to its plans."""

    extras: bool = Field(
        default=True,
        description="Also work out the plans to choose from (fair, balanced, efficient), and what "
        "more sites would bring.",
    )
    language: Literal["en", "sk", "es", "fr"] = Field(
        default="en",
        description="The language of the brief and the picture: en, sk, es or fr. The "
        "translations are model-made.",
    )


class Config(Region):
    """The contents of a config file."""

    solve: SolveSection = Field(default_factory=SolveSection)
    output: OutputSection = Field(default_factory=OutputSection)

    def with_output(self, **settings: Any) -> "Config":
        return self.model_copy(update={"output": self.output.model_copy(update=settings)})

    @property
    def choices(self) -> dict[str, tuple[Any, ...]]:
        """The values of each key that is set under [solve]."""
        return {name: values for name, values in self.solve if values}


def sections() -> dict[str, type[Section]]:
    return {
        name: field.annotation
        for name, field in Config.model_fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section)
    }


def keys() -> Iterator[tuple[str, str, FieldInfo]]:
    """Each key with its section, which is "" at the top of the file."""
    tables = sections()
    for name, field in Config.model_fields.items():
        if name not in tables:
            yield "", name, field
    for section, model in tables.items():
        inherited = model.__mro__[1].model_fields  # type: ignore[attr-defined]
        for name in sorted(model.model_fields, key=inherited.__contains__):
            yield section, name, model.model_fields[name]
