"""This module shows the public objects as text, and as HTML for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

_LEFT = 'style="text-align: left"'


def as_text(heading: str, rows: Mapping[str, str], lines: Sequence[str] = ()) -> str:
    """Return a heading, a table of two columns, and any lines of text after it."""
    width = max(len(label) for label in rows)
    parts = [heading]
    for label, value in rows.items():
        parts.append(f"  {label:<{width}}  {value}")
    parts.extend(lines)
    return "\n".join(parts)


def as_html(heading: str, rows: Mapping[str, str], lines: Sequence[str] = ()) -> str:
    """Return what `as_text` does, as HTML. Every word is escaped."""
    table = ""
    for label, value in rows.items():
        table += f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}>{escape(value)}</td></tr>"
    html = f"<strong>{escape(heading)}</strong><table>{table}</table>"
    if lines:
        html += preformatted("\n".join(lines))
    # These classes ask MathJax not to read the text between two dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def preformatted(text: str) -> str:
    """Return text as HTML that keeps its columns, and wraps its long lines."""
    return f'<pre style="white-space: pre-wrap">{escape(text)}</pre>'
