"""The rule language: text is parsed to `syntax`, checked to `logic`, and planned as a `program`."""

from regiolog.rules.checking.scene import check_scene
from regiolog.rules.diagnostics import Diagnostic, RuleError
from regiolog.rules.loading import from_json, load, load_text
from regiolog.rules.parsing.files import shipped
from regiolog.rules.program import Program

__all__ = [
    "Diagnostic", "Program", "RuleError",
    "check_scene", "from_json", "load", "load_text", "shipped",
]  # fmt: skip
