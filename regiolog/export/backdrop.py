"""A small, lossy copy of the image that a run keeps for its pictures. Nothing is measured on it."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError

from regiolog.export.raster import BLOCK, new_geotiff, strips
from regiolog.extractors.imagery.image import Image
from regiolog.kb.arrays import Array
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Window


def write_backdrop(path: Path, image: Image) -> None:
    """A JPEG-compressed GeoTIFF, with overviews."""
    grid = image.grid
    with new_geotiff(path, grid, 3, compress="jpeg", photometric="ycbcr", jpeg_quality=85) as file:
        for window, place in strips(grid):
            file.write(np.moveaxis(image.rgb(window), 2, 0), window=place)
        longest = max(grid.width, grid.height)
        if factors := [2**k for k in range(1, 16) if longest >> k >= 2 * BLOCK]:
            file.build_overviews(factors, Resampling.average)


def read_backdrop(path: Path, window: Window, shape: tuple[int, int]) -> Array:
    """A window, resampled to `shape` (rows, cols); uint8 of shape (rows, cols, 3)."""
    place = (window.top, window.bottom), (window.left, window.right)
    try:
        # The run may be a stranger's: no side file, and no other format, may lead GDAL elsewhere.
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.open(path.absolute(), driver="GTiff") as file,
        ):
            if file.tags(ns="OVERVIEWS"):
                raise RasterioError("it names another file")
            bands = file.read(
                (1, 2, 3), window=place, out_shape=shape, resampling=Resampling.bilinear
            )
    except (RasterioError, IndexError) as error:
        raise RegiologError(
            f"The run's '{path.name}' is damaged ({error}). Classify the image again."
        ) from error
    return np.ascontiguousarray(np.moveaxis(bands, 0, 2))
