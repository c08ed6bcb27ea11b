"""What `vff verify` finds."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, computed_field

Status = Literal["identical", "within tolerance", "equally good", "skipped", "different"]
Question = Literal["stored figures", "training again"]


class Check(BaseModel):
    """The answer to one of the two questions, for one file."""

    model_config = ConfigDict(frozen=True)

    question: Question = "stored figures"
    subject: str
    status: Status
    details: list[str] = Field(default_factory=list)

    @classmethod
    def of(cls, subject: str, differences: list[str], *, identical: bool = False) -> "Check":
        agreement: Status = "identical" if identical else "within tolerance"
        status: Status = "different" if differences else agreement
        return cls(subject=subject, status=status, details=differences)


class Verification(BaseModel):
    model_config = ConfigDict(frozen=True)

    checks: list[Check]
    changed_versions: list[str]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verified(self) -> bool:
        return all(check.status != "different" for check in self.checks)
