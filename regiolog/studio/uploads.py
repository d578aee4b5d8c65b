"""Files from strangers, made safe to keep: none can lead GDAL to another file or to the network."""

import json
import re
from pathlib import Path, PureWindowsPath

import rasterio

from regiolog.extractors.imagery import files
from regiolog.kb.errors import RegiologError
from regiolog.kb.text import decode

_SUFFIXES = {"GTiff": ".tif", "PNG": ".png", "JPEG": ".jpg", "JP2OpenJPEG": ".jp2"}
_NAMED_CRS = re.compile(r"(urn:ogc:def:crs:)?(EPSG|OGC):[\d.]*:?\w+")


def plain_name(filename: str) -> str:
    """The stem of a file's name, as a name for a folder on any system."""
    stem = re.sub(r"[^\w-]+", "-", PureWindowsPath(filename).stem).strip("-")[:60] or "scene"
    return f"{stem}-scene" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem) else stem


def keep_image(received: Path, folder: Path) -> Path:
    """Move an image into a folder of its own. It is only ever to be opened `confined`."""
    with files.open_dataset(str(received), confined=True) as dataset:
        target = folder / f"image{_SUFFIXES[dataset.driver]}"
    folder.mkdir(parents=True, exist_ok=True)
    return received.replace(target)


def copy_labels(received: Path) -> Path:
    """Truth or samples, written afresh with nothing but the labels and their place."""
    with received.open("rb") as file:
        is_json = decode(file.read(64)).lstrip().startswith("{")
    return _copy_features(received) if is_json else _copy_raster(received)


def _copy_raster(received: Path) -> Path:
    target = received.with_name("copy of labels.tif")
    with files.open_dataset(str(received), confined=True) as source, files.decoding(received.name):
        files.check_dataset(source)
        files.check_size(received.name, source.width, source.height)
        profile = source.meta | {"driver": "GTiff", "compress": "deflate"}
        if source.transform.is_identity:
            del profile["transform"]
        with rasterio.open(target, "w", **profile) as copy:
            for _, window in copy.block_windows(1):
                copy.write(source.read(window=window), window=window)
            copy.update_tags(1, **{k: v for k, v in source.tags(1).items() if "CLASS_" in k})
            if source.colorinterp[0].name == "palette":
                copy.write_colormap(1, source.colormap(1))
    return target


def _copy_features(received: Path) -> Path:
    try:
        given = json.loads(decode(received.read_bytes()))
        features = [
            {"type": "Feature", "properties": each["properties"], "geometry": _shape(each)}
            for each in given["features"]
        ]
        collection: dict[str, object] = {"type": "FeatureCollection"}
        if crs := given.get("crs"):
            named = _NAMED_CRS.fullmatch(crs["properties"]["name"])
            collection["crs"] = {"type": "name", "properties": {"name": named[0]}}  # type: ignore[index]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise RegiologError(
            f"{received.name} is not a GeoJSON collection of points, lines or polygons in a "
            "reference system with an EPSG code. Save it again from your GIS."
        ) from error
    target = received.with_name("copy of labels.geojson")
    # GDAL tells formats apart by what it finds in a file's first bytes, such as an XML tag.
    text = json.dumps(collection | {"features": features}).replace("<", r"\u003c")
    target.write_text(text, encoding="ascii")
    return target


def _shape(feature: dict[str, dict[str, object]]) -> dict[str, object] | None:
    geometry = feature["geometry"]
    return {key: geometry[key] for key in ("type", "coordinates")} if geometry else None
