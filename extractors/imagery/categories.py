"""The names that a raster gives to its values."""

from xml.etree import ElementTree

import rasterio.shutil
from rasterio.io import MemoryFile

from regiolog.extractors.imagery.files import open_dataset

_NAME_COLUMNS = ("class", "class_name", "classname", "name", "label")
_NAME_USAGE, _VALUE_USAGE = "2", "5"  # GDAL's GFU_Name and GFU_MinMax


def category_names(path: str) -> dict[int, str]:
    """From the first band's category names, its attribute table, or its CLASS_<value> tags."""
    # rasterio exposes neither categories nor attribute tables, but a VRT of the file lists both.
    with open_dataset(path) as dataset, MemoryFile(ext=".vrt") as copy:
        tags = dataset.tags() | dataset.tags(1)
        rasterio.shutil.copy(dataset, copy.name, driver="VRT")
        band = ElementTree.fromstring(copy.read().decode(errors="replace")).find("VRTRasterBand")
    assert band is not None
    names = dict(enumerate(entry.text or "" for entry in band.iterfind("CategoryNames/Category")))
    names = names or _from_table(band) or _from_tags(tags)
    return {value: name.strip() for value, name in names.items() if name.strip()}


def _from_table(band: ElementTree.Element) -> dict[int, str]:
    columns = [
        (column.findtext("Name", "").lower(), column.findtext("Usage"))
        for column in band.iterfind("GDALRasterAttributeTable/FieldDefn")
    ]
    names = [i for i, (n, use) in enumerate(columns) if use == _NAME_USAGE or n in _NAME_COLUMNS]
    values = [i for i, (n, use) in enumerate(columns) if use == _VALUE_USAGE or n == "value"]
    rows = band.findall("GDALRasterAttributeTable/Row") if names else []
    return {
        int(float(row[values[0]].text or 0)) if values else at: row[names[0]].text or ""
        for at, row in enumerate(rows)
    }


def _from_tags(tags: dict[str, str]) -> dict[int, str]:
    numbers = {key.upper().removeprefix("CLASS_"): name for key, name in tags.items()}
    return {int(number): name for number, name in numbers.items() if number.isdecimal()}
