"""Finds installed fonts for the letters that Matplotlib's own lacks."""

import contextlib
import re
import textwrap
import warnings
from collections.abc import Iterator
from typing import Self

import attrs
from matplotlib import font_manager

from evoctl.errors import EvoctlWarning
from evoctl.terminal import listed

FAMILY = "DejaVu Sans"


@attrs.frozen
class Lettering:
    families: list[str]
    lacking: set[str]

    @classmethod
    def of(cls, names: list[str]) -> Self:
        letters = {letter for name in names for letter in name if not letter.isspace()}
        families, lacking = [FAMILY], letters - _covered(FAMILY, letters)
        for family in _installed() if lacking else ():
            if found := _covered(family, lacking):
                families.append(family)
                lacking -= found
            if not lacking:
                break
        if lacking:
            warnings.warn(
                "No installed font has all letters of "
                f"{listed([name for name in names if lacking & {*name}])}, so the figures show "
                "their codes. Install a font for that script, such as Noto Sans.",
                EvoctlWarning,
                stacklevel=2,
            )
        return cls(families, lacking)

    def literal(self, text: str, width: float = 1000, lines: int = 1000) -> str:
        """Wrapped to so many letters, and safe from being read as mathematics."""
        text = "".join(f"[U+{ord(each):04X}]" if each in self.lacking else each for each in text)
        room = max(int(width), 8)
        if len(text) > room * lines:  # names tend to differ at their ends
            half = (room * lines - 1) // 2
            text = f"{text[:half]}…{text[-half:]}"
        if len(text) > room:
            # A key stays beside its value where both fit.
            kept = re.sub(
                r"\S+ = \S+", lambda m: m[0].replace(" ", "\0", 1 + (len(m[0]) <= room)), text
            )
            text = textwrap.fill(kept, room, break_on_hyphens=False).replace("\0", " ")
        return text.replace("$", r"\$")


def _installed() -> Iterator[str]:
    """Regular families, the sans-serif ones first."""
    manager = font_manager.fontManager
    known = {font.fname for font in manager.ttflist}
    for path in sorted({*font_manager.findSystemFonts()} - known):  # newer than Matplotlib's list
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if (font.style, font.weight) == ("normal", 400)}
    # These have a glyph for a code that is not its letter.
    real = (name for name in names if not name.startswith(("Last Resort", "cm", "STIXNonUni")))
    yield from sorted(real, key=lambda name: ("Sans" not in name, name))


def _covered(family: str, letters: set[str]) -> set[str]:
    try:
        properties = font_manager.FontProperties(family=[family])
        font = font_manager.get_font(font_manager.findfont(properties, fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
