"""The sections of usual_headings.toml."""

import tomllib
from pathlib import Path

from ..tables.usual_headings import HeadingsByField, UsualHeadings

SECTIONS: dict[str, HeadingsByField] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
ITEM_HEADINGS = UsualHeadings(SECTIONS["items"])
