"""How an option is declared, and how a declaration becomes a signature."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from inspect import Parameter, signature
from textwrap import fill
from typing import (
    Any,
    Concatenate,
    Generic,
    ParamSpec,
    Self,
    TypeVar,
    dataclass_transform,
    get_args,
)

Given = TypeVar("Given")
Kept = TypeVar("Kept")
Owner = TypeVar("Owner")
Values = TypeVar("Values", bound="Declared")
Arguments = ParamSpec("Arguments")


class Option(Generic[Given, Kept]):
    """One option, which takes a `Given` and holds a `Kept`.

    Args:
        check: maps the option's name and a value to the value to keep, or raises `ConfigError`.
        saved: whether a model file keeps it.
        before: the value for a file from before the option existed, if not the default.
        columns: whether its value names columns of the data.
    """

    def __init__(
        self,
        *,
        default: Given,
        check: Callable[[str, Any], Kept],
        help: str,
        saved: bool = True,
        before: Any = ...,
        columns: bool = False,
    ) -> None:
        self.default, self.check, self.help = default, check, help
        self.saved, self.columns = saved, columns
        self.before = default if before is ... else before

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.type = get_args(owner.__annotations__[name])[0]

    def __get__(self, values: object, owner: type) -> Kept:
        # `dataclass` asks the class for the default.
        return self.default if values is None else vars(values)[self.name]  # type: ignore[return-value]

    def __set__(self, values: object, value: Given) -> None:
        vars(values)[self.name] = self.check(self.name, value)


@dataclass_transform(frozen_default=True)
class Declared:
    """A frozen set of checked values. Each attribute of a subclass is an `Option`."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def __post_init__(self) -> None:
        """Refuse values that are wrong only together."""

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """Return the declarations by name."""
        return {name: each for name, each in vars(cls).items() if isinstance(each, Option)}

    def changed(self, **changes: Any) -> Self:
        """Return a copy with other values."""
        twin, declared = copy.copy(self), self.declared()
        for name, value in changes.items():
            declared[name].__set__(twin, value)
        twin.__post_init__()
        return twin

    def saved(self) -> dict[str, Any]:
        """Return the values that a model file keeps, in plain types."""
        values = {name: vars(self)[name] for name, each in self.declared().items() if each.saved}
        return {k: asdict(v) if is_dataclass(type(v)) else v for k, v in values.items()}

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Self:
        """Undo `saved`. An option that the file lacks keeps the behaviour from before it."""
        return cls(**{name: each.before for name, each in cls.declared().items()} | dict(saved))


def takes(
    declaration: Callable[Arguments, Values],
) -> Callable[[Callable[[Owner, Values], None]], Callable[Concatenate[Owner, Arguments], None]]:
    """Give a constructor of one `Declared` argument that class's signature and help."""
    declared = declaration.declared()  # type: ignore[attr-defined]

    def decorate(init: Callable[[Owner, Values], None]) -> Any:
        @wraps(init)
        def checked(self: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
            init(self, declaration(*args, **kwargs))

        own = signature(declaration)
        named = [each.replace(annotation=declared[n].type) for n, each in own.parameters.items()]
        first = Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)
        checked.__signature__ = own.replace(parameters=[first, *named])  # type: ignore[attr-defined]
        lines = (
            fill(f"{name}: {each.help}", 88, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for name, each in declared.items()
        )
        checked.__doc__ = "\n".join([init.__doc__ or "", "", "Args:", *lines])
        return checked

    return decorate
