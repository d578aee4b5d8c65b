"""Small raster and vector files, written as GIS tools write them."""

import warnings

import numpy as np
import pyogrio.raw
import rasterio
import shapely
from rasterio.enums import ColorInterp
from rasterio.transform import Affine

UTM = "EPSG:32633"
WEST, NORTH = 500_000, 5_300_000


def north_up(size=1.0, col=0, row=0):
    """The transform of a raster whose corner lies at this pixel of the usual test grid."""
    return Affine(size, 0, WEST + col * size, 0, -size, NORTH - row * size)


def write_raster(path, values, *, tags=None, mask=None, palette=None, said=None, **profile):
    """`values` is (rows, cols) or (bands, rows, cols). `said` sets descriptions, scales..."""
    values = values[None] if values.ndim == 2 else values
    count, height, width = values.shape
    if path.suffix == ".tif":
        profile = {"crs": UTM, "transform": north_up(), **profile}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path, "w", width=width, height=height, count=count, dtype=values.dtype, **profile
        ) as file:
            if tags:
                file.colorinterp = [ColorInterp[tag] for tag in tags]
            file.write(values)
            for name, value in (said or {}).items():
                setattr(file, name, value)
            if mask is not None:
                file.write_mask(mask)
            if palette:
                file.write_colormap(1, palette)
    return path


def on_ground(geometry):
    """A geometry in pixels of the usual test grid, in UTM."""
    return shapely.transform(geometry, lambda points: points * (1, -1) + (WEST, NORTH))


def write_vectors(path, geometries, fields=None, crs=UTM, **options):
    fields = fields or {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.raw.write(
            path,
            shapely.to_wkb(np.array(geometries, object)),
            [
                np.array(values, object if str in map(type, values) else None)
                for values in fields.values()
            ],
            list(fields),
            crs=crs,
            geometry_type="Polygon" if path.suffix == ".shp" else "Unknown",
            **options,
        )
    return path


def noise(*shape, low=1, high=255, dtype=np.uint8):
    return np.random.default_rng(0).integers(low, high, shape).astype(dtype)
