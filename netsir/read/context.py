"""What the readers are told, and what they record on the way."""

from dataclasses import dataclass, field

from netsir.errors import InputError
from netsir.read.forms import form_in_header
from netsir.read.issues import Issue
from netsir.read.names import header_key
from netsir.read.presets import Preset, choose_preset, packaged_table
from netsir.settings import Settings

COMMON_HEADERS: dict[str, list[str]] = packaged_table("headers.toml")


@dataclass
class Context:
    settings: Settings
    preset: Preset
    chosen: list[tuple[str, str]]
    """Role and header, from each --column."""
    found: set[tuple[str, str]] = field(default_factory=set)
    """Those of `chosen` that some file had."""
    sheets_found: set[str] = field(default_factory=set)
    issues: list[Issue] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    facts: dict[str, dict[str, str]] = field(default_factory=dict)
    """How each input was understood: by input, then by topic."""

    @classmethod
    def of(cls, settings: Settings) -> "Context":
        preset = choose_preset(settings)
        chosen = [split_choice(choice) for choice in settings.column]
        for role in (*dict(chosen), *preset.columns):
            if role not in COMMON_HEADERS:
                raise InputError(
                    f"{role!r} is not a role of a column. There are: {', '.join(COMMON_HEADERS)}."
                )
        return cls(settings, preset, chosen)

    def headers(self, role: str) -> list[str]:
        """The headers that may hold a role, best first."""
        chosen = [name for chosen_role, name in self.chosen if chosen_role == role]
        standard, *others = COMMON_HEADERS[role]
        if self.settings.daily:
            others.sort(key=lambda name: form_in_header(name) is not False)
        return [*chosen, *self.preset.headers(role), standard, *others]

    def known_headers(self) -> frozenset[str]:
        names = [name for role in COMMON_HEADERS for name in self.headers(role)]
        parts = [part for name in names for part in (name, *name.split("+"))]
        return frozenset(map(header_key, parts)) - {""}

    def record(self, name: str, topic: str, fact: str) -> None:
        self.facts.setdefault(name, {})[topic] = fact

    def check_choices_found(self) -> None:
        for title in self.settings.sheet:
            if header_key(title) not in self.sheets_found:
                raise InputError(f"--sheet {title}: no workbook has a worksheet of that name.")
        for role, name in self.chosen:
            if (role, name) not in self.found:
                raise InputError(
                    f"--column {role}={name}: no file that takes this role has that column. "
                    "`netsir check` without the option shows the columns."
                )


def split_choice(choice: str) -> tuple[str, str]:
    role, _, name = choice.partition("=")
    if not name.strip():
        raise InputError(f"--column {choice}: write ROLE=NAME, such as confirmed=cases.")
    return role.strip().lower().replace("-", "_"), name.strip()
