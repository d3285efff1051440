"""Self-contained HTML pages. Every text passes through `escape`, and pictures are embedded."""

import warnings
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import Any

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2230; max-width: 1150px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.6em; border-bottom: 1px solid #d5d9e0 }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #e4e7ec }
th:first-child, td:first-child { text-align: left }
figure { display: inline-block; margin: .5em 1em .5em 0; vertical-align: top }
figure.half { width: 47% } img { max-width: 100% } figcaption { color: #596173; font-size: 90% }
pre { background: #f3f4f7; padding: 1em; overflow-x: auto }
"""
# A second line of defence: the page may run no script and fetch nothing.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    def __init__(self, title: str) -> None:
        self._title, self._body = title, [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._body.append(f"<p>{escape(text)}</p>")

    def code(self, text: str) -> None:
        self._body.append(f"<pre>{escape(text)}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
        lines += ["".join(f"<td>{escape(entry_text(entry))}</td>" for entry in row) for row in rows]
        self._body.append("<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def picture(self, data: bytes, caption: str, *, half: bool = False) -> None:
        """`data` is a PNG or JPEG file's."""
        source = f"data:image/{'png' if data[1:4] == b'PNG' else 'jpeg'};base64,{b64encode(data).decode()}"
        self._body.append(
            f'<figure class="{"half" * half}"><img alt="{escape(caption)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def as_html(self) -> str:
        head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        head += '<meta name="viewport" content="width=device-width">'
        head += f"<title>{escape(self._title)}</title><style>{STYLE}</style>"
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n'
            + "\n".join(self._body)
            + "\n</body></html>\n"
        )


def entry_text(entry: Any) -> str:
    return "" if entry is None else f"{entry:.3f}" if isinstance(entry, float) else str(entry)


@contextmanager
def figure(width: float, height: float) -> Iterator[Any]:
    """A matplotlib figure that needs no display, and in which a name with $ signs stays text."""
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout="constrained")


def png_of(drawn: Any, dpi: int = 100) -> bytes:
    buffer = BytesIO()
    drawn.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
