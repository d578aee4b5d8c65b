"""Opening an image: from a path or an array to named bands on a measured grid."""

from collections.abc import Mapping, Sequence

from regiolog.extractors.imagery import files
from regiolog.extractors.imagery.georeference import measured, placed
from regiolog.extractors.imagery.palette import PaletteRaster
from regiolog.extractors.imagery.raster import Source, open_raster
from regiolog.extractors.imagery.raster_image import RasterImage
from regiolog.extractors.survey import all_cores


def open_image(
    source: Source,
    *,
    pixel_size: float | None = None,
    bands: str | Sequence[str] | None = None,
    layers: Mapping[str, Source] | None = None,
    nodata: float | None = None,
    transform: Sequence[float] | None = None,
    crs: object = None,
    confined: bool = False,
    threads: int | None = None,
) -> RasterImage:
    """Open a raster file or an array. Close it, or use it in `with`, to let go of the file.

    `pixel_size` (metres), `bands`, `nodata`, `transform` and `crs` override what the file says.
    `confined` is for files from strangers: only a self-contained local file opens, and nothing
    beside it is read.
    """
    raster = open_raster(source, confined)
    files.check_size(raster.name, raster.grid.width, raster.grid.height, len(raster.bands))
    if (palette := raster.bands[0].palette) and not bands:
        raster = PaletteRaster(raster, palette)
    warnings: list[str] = []
    grid = measured(placed(raster.grid, transform, crs), pixel_size, warnings)
    try:
        return RasterImage(
            raster, grid, bands or None, {}, warnings, nodata, threads or all_cores()
        )
    except BaseException:
        raster.close()
        raise
