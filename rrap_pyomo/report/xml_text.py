"""Users' text as it may stand in XML: in an SVG, a page or the chart of a workbook."""

import re

# All that is outside the production Char of XML 1.0.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def allowed(text: str) -> str:
    """With a space for each character that XML forbids."""
    return _FORBIDDEN.sub(" ", text)
