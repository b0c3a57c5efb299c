"""Writing an HTML page that needs no other file. Pages extend `frame.html.jinja`, which holds their style."""

import base64
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from linksim.files import write_whole
from linksim.report.style import render
from linksim.resources import PACKAGE_DIR
from linksim.text import encodable


def write_page(path: Path, template: str, /, **values: object) -> None:
    """Fill in the template, which is named by its path within the package. Every value is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(PACKAGE_DIR), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"image": _data_uri, "fixed": _fixed}
    page = environment.get_template(template).render(values)
    write_whole(path, encodable(page).encode())


def _data_uri(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()


def _fixed(value: float | None, decimals: int = 1, scale: float = 1) -> str:
    return "" if value is None else f"{value * scale:z.{decimals}f}".replace("-", "\u2212")
