"""A doubt about the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from wardcast.errors import Message


@dataclass(frozen=True)
class Finding:
    """Something in the data that could be read, but may mislead.

    Attributes:
        kind: Such as `stopped`, `running_total` or `unfinished`.
        series: The series that it is about.
        message: The place, and what was found there.
        remedy: What to do about it.
        choices: Where a reading option is the remedy: for each such keyword of `wardcast.read`, the values to offer.
        in_doubt: Whether the answer for these series hangs on it. They are then listed under "check the data", and are
            neither ranked as at risk nor called safe.
    """

    kind: str
    series: tuple[str, ...]
    message: str
    remedy: str
    choices: Mapping[str, Sequence[Any]] = field(default_factory=dict, hash=False)
    in_doubt: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", tuple(self.series))
        object.__setattr__(self, "message", Message(self.message))
        object.__setattr__(self, "remedy", Message(self.remedy))
        object.__setattr__(self, "choices", Message(self.remedy).choices(self.choices))

    def __str__(self) -> Message:
        return Message([*Message(self.message).parts, " ", *Message(self.remedy).parts])

    @property
    def reason(self) -> str:
        """What was found, for a reader who has no use for the analyst's path to the file."""
        message = Message(self.message).with_flags
        return message.partition(": ")[2] or message

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"parts": {name: Message(getattr(self, name)).parts for name in ("message", "remedy")}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Earlier releases stored the text alone, without its parts."""
        return cls(**{name: value for name, value in stored.items() if name != "parts"} | stored.get("parts", {}))
