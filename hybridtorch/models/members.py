"""What all containers share."""

from copy import deepcopy

from hybridtorch.errors import ConfigError
from hybridtorch.models.base import Model


def adopt(container: Model, member: object) -> Model:
    """Return a container's own copy of a member, so that one object can fill two places."""
    if not isinstance(member, Model):
        hint = f" For a preset, call ht.presets.{member}()." if isinstance(member, str) else ""
        raise ConfigError(f"{type(container).__name__} holds Models, not {member!r}.{hint}")
    container.wants_calendar |= member.wants_calendar
    return deepcopy(member)


def name_of(model: Model) -> str:
    """Return the name of the preset that built a model, or else that of its class."""
    return getattr(model, "preset", None) or type(model).__name__
