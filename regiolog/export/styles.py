"""QGIS styles, which QGIS applies by itself when they lie beside a layer of the same name."""

import xml.etree.ElementTree as xml
from collections.abc import Mapping
from pathlib import Path

from PIL.ImageColor import getrgb

_MARK = "<!-- Written by Regiolog, and replaced by the next export unless this line is gone. -->"


def is_users(style: Path) -> bool:
    """Whether there is a style here that Regiolog did not write."""
    return style.exists() and not style.read_bytes().startswith(_MARK.encode())


def write_vector_style(path: Path, colours: Mapping[str, str]) -> None:
    """Fill each polygon in the colour of its `class`."""
    root = xml.Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = xml.SubElement(root, "renderer-v2", type="categorizedSymbol", attr="class")
    categories, symbols = (xml.SubElement(renderer, tag) for tag in ("categories", "symbols"))
    for index, (name, colour) in enumerate(colours.items()):
        key, rgb = str(index), ",".join(map(str, getrgb(colour)))
        xml.SubElement(categories, "category", value=name, label=name, symbol=key, render="true")
        symbol = xml.SubElement(symbols, "symbol", type="fill", name=key, alpha="1")
        layer = xml.SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
        options = xml.SubElement(layer, "Option", type="Map")
        look = {"color": f"{rgb},150", "outline_color": f"{rgb},255", "outline_width": "0.2"}
        for option, value in look.items():
            xml.SubElement(options, "Option", type="QString", name=option, value=value)
    _write(path, root)


def write_raster_style(path: Path, colours: Mapping[str, str]) -> None:
    """List just the classes in the legend, and let the image show through the rest."""
    root = xml.Element("qgis", version="3.22", styleCategories="Symbology")
    pipe = xml.SubElement(root, "pipe")
    renderer = xml.SubElement(pipe, "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = xml.SubElement(renderer, "colorPalette")
    for code, (name, colour) in enumerate(colours.items(), 1):
        xml.SubElement(
            palette, "paletteEntry", value=str(code), label=name, color=colour, alpha="255"
        )
    _write(path, root)


def _write(path: Path, root: xml.Element) -> None:
    xml.indent(root)
    path.write_text(f"{_MARK}\n{xml.tostring(root, encoding='unicode')}\n", encoding="utf-8")
