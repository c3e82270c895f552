"""What preparing a sample has to tell its user."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    choices: list[str] = field(default_factory=list)  # What was picked, and why.
    warnings: list[str] = field(default_factory=list)  # What the user should look at.

    def choose(self, sentence: str) -> None:
        self.choices.append(sentence)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)
