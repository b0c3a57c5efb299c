"""What every config model shares: tolerant value types, and errors that say what would be right."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from linksim.errors import InputError
from linksim.text import choice_name, parse_fraction, plain


class Frozen(BaseModel):
    """A model that cannot be changed, and that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("true and false are not numbers")
    return plain(value) if isinstance(value, str) else value


def _choice(value: object) -> object:
    return choice_name(value) if isinstance(value, str) else value


def _fraction(value: object) -> object:
    return parse_fraction(value) if isinstance(value, str) else _number(value)


Choice = BeforeValidator(_choice)
Whole = Annotated[int, BeforeValidator(_number)]
Real = Annotated[float, BeforeValidator(_number)]
Fraction = Annotated[float, BeforeValidator(_fraction)]


def one_of(*choices: object) -> AfterValidator:
    """Make a validator that accepts only these values."""

    def check(value: object) -> object:
        if value not in choices:
            raise ValueError
        return value

    return AfterValidator(check)


def key(section: str, default: Any, wanted: str, **bounds: Any) -> Any:
    """Declare a config key. `wanted` completes the sentence "it must be ..."."""
    return Field(default, description=wanted, json_schema_extra={"section": section}, **bounds)


def whole(section: str, default: int | None, low: int, high: int) -> Any:
    """Declare a config key that is a whole number from `low` to `high`."""
    return key(section, default, f"a whole number from {low} to {high:,}", ge=low, le=high)


def real(section: str, default: float | None, low: float, high: float) -> Any:
    """Declare a config key that is a number from `low` to `high`."""
    return key(section, default, f"a number from {low:g} to {high:g}", ge=low, le=high)


def sections_of(model: type[BaseModel]) -> dict[str, str]:
    """Map each key of the model to the section that it belongs in."""
    extras: dict[str, Any] = {name: field.json_schema_extra for name, field in model.model_fields.items()}
    return {name: extra["section"] for name, extra in extras.items()}


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], values: Mapping[str, object]) -> Model:
    """Build the model, or raise an `InputError` that says what the first bad key must be."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        wanted = model.model_fields[name].description
        raise InputError(f"{sections_of(model)[name]}.{name} = {values[name]!r}: must be {wanted}") from None
