"""Cells as LaTeX that needs no package."""

import re
from fractions import Fraction

from domainifs.expression import Expr
from domainifs.expression.printer import integer_text
from domainifs.results.cells import Cell, Math, Number, plain
from domainifs.results.value import Estimate, Value

_SIGNS = {"±": r"\pm", "×": r"\times", "≤": r"\le", "≥": r"\ge", "−": "-", "·": r"\cdot", "∫": r"\int"}
_SIGNS |= {"→": r"\to", "√": r"\surd", "∞": r"\infty", "²": "^2", "³": "^3", "<": "<", ">": ">", "|": "|"}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon"
)
_GREEK += " varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS |= {
    c: "\\" + word for c, word in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}
_ESCAPES = str.maketrans(
    {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "…": r"\ldots{}"}
    | {character: "\\" + character for character in "#$%&_{}"}
    | {sign: f"${command}$" for sign, command in _SIGNS.items()}
)
_MONOMIAL = re.compile(r"[a-z]\d*(\^\d+)?(\*[a-z]\d*(\^\d+)?)*|1")


def escaped(text: str) -> str:
    return plain(text).translate(_ESCAPES)


def cell(content: Cell) -> str:
    if isinstance(content, Value | Estimate | Number):
        text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", plain(content))
        return "$" + text.replace("…", r"\ldots").replace("±", r"\pm") + "$"
    return _formula(content) if isinstance(content, Math) else escaped(plain(content))


def _formula(math: Math) -> str:
    value, text = math.content, plain(math)
    if isinstance(value, Fraction):
        sign, top = "-" if value < 0 else "", integer_text(abs(value.numerator))
        return (
            f"${text}$"
            if value.denominator == 1
            else rf"${sign}\frac{{{top}}}{{{integer_text(value.denominator)}}}$"
        )
    if not isinstance(value, Expr):
        from domainifs.arithmetic.symbolic import closed_form_latex

        return f"${closed_form_latex(value)}$"
    if _MONOMIAL.fullmatch(text):
        return (
            "$"
            + re.sub(r"\^(\d+)", r"^{\1}", re.sub(r"([a-z])(\d+)", r"\1_{\2}", text)).replace("*", " ")
            + "$"
        )
    return rf"\texttt{{{escaped(text)}}}"
