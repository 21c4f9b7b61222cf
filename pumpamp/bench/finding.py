"""What a check of a rig has found."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One line of a check."""

    verdict: Literal["ok", "note", "PROBLEM"]
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict:<9}{self.subject:<12}{self.text}"
