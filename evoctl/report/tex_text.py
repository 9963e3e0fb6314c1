"""Any text, as pdfLaTeX sets it without a package."""

import re
import unicodedata

GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
MATHS = r"""
    ~\sim −- ≤\leq ≥\geq ≠\neq ≈\approx ∼\sim ≃\simeq ≡\equiv ≪\ll ≫\gg ∝\propto ∞\infty √\surd
    ℓ\ell ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot ∙\cdot •\bullet ∗\ast ⋆\star ∘\circ ⊕\oplus ⊗\otimes
    ∈\in ∉\notin ⊂\subset ⊆\subseteq ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee
    →\to ←\gets ↔\leftrightarrow ↑\uparrow ↓\downarrow ⇒\Rightarrow ∑\Sigma ∏\Pi ∆\Delta ∂\partial
    ∇\nabla ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil ⟨\langle ⟩\rangle ′' †\dagger °^\circ ½\frac12
    ¼\frac14 ¾\frac34 ϵ\epsilon ε\varepsilon ϕ\phi φ\varphi ϑ\vartheta ς\varsigma µ\mu οo
"""
TEXT = r"""
    \\textbackslash ^\textasciicircum <\textless >\textgreater |\textbar –\textendash —\textemdash
    ‘\textquoteleft ’\textquoteright “\textquotedblleft ”\textquotedblright …\ldots §\S ß\ss
    æ\ae Æ\AE œ\oe Œ\OE ø\o Ø\O ł\l Ł\L ı\i
"""
ACCENTS = {  # by combining mark
    unicodedata.normalize("NFD", letter)[1]: command
    for letter, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
SCRIPTS = {"^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "_": "₀₁₂₃₄₅₆₇₈₉₊₋ₙ"}
SPECIAL = {
    **{
        unicodedata.lookup(
            f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER "
            f"{name.upper().replace('LAMBDA', 'LAMDA')}"
        ): f"$\\{name}$"
        for name in GREEK.split()
    },
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **{entry[0]: f"${entry[1:]}$" for entry in MATHS.split()},
    **{entry[0]: f"{entry[1:]}{{}}" for entry in TEXT.split()},
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "[": "{[}",
    "*": "{*}",
}


def escaped(text: str) -> str:
    """A letter that cannot be set becomes its code, such as [U+4E2D]."""
    pieces = re.findall("|".join([*(f"[{each}]+" for each in SCRIPTS.values()), "(?s:.)"]), text)
    spelt = "".join(_spelling(piece) or _code(piece) for piece in pieces)
    return re.sub(r"-(?=-)", "-{}", spelt)


def can_set(text: str) -> bool:
    return all(map(_spelling, text))


def _code(letter: str) -> str:
    return rf"{{[}}U+{ord(letter):04X}]\allowbreak{{}}"


def _spelling(piece: str) -> str | None:
    for sign, letters in SCRIPTS.items():
        if piece[0] in letters:
            return f"${sign}{{{piece.translate(str.maketrans(letters, '0123456789+-n'))}}}$"
    if piece in SPECIAL:
        return SPECIAL[piece]
    if piece.isspace() or (piece.isascii() and piece.isprintable()):
        return " " if piece.isspace() else piece
    base, *marks = [*unicodedata.normalize("NFD", piece)]
    if base.isascii() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    return None
