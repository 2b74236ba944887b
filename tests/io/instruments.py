"""Files as instruments write them, built from the formats' descriptions."""

import json
import struct
import uuid

import numpy as np
import tifffile

OME = "http://www.openmicroscopy.org/Schemas/OME/2016-06"


def ome_set(folder, images, companion=False):
    """One file for each plane of each CYX image, named ``p0_c1.ome.tif``. Image n has n+1 µm."""
    names = {(p, c): f"p{p}_c{c}.ome.tif" for p, c in np.ndindex(np.shape(images)[:2])}
    ids = {key: uuid.uuid5(uuid.NAMESPACE_OID, name).urn for key, name in names.items()}
    body = ""
    for p, (channels, height, width) in enumerate(map(np.shape, images)):
        body += (
            f'<Image ID="Image:{p}" Name="pos{p}"><Pixels ID="Pixels:{p}" DimensionOrder="XYCZT" '
            f'Type="uint16" SizeX="{width}" SizeY="{height}" SizeC="{channels}" SizeZ="1" '
            f'SizeT="1" PhysicalSizeX="{p + 1}" PhysicalSizeY="{p + 1}">'
        )
        for c in range(channels):
            body += f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1">'
            body += f'<UUID FileName="{names[p, c]}">{ids[p, c]}</UUID></TiffData>'
        body += "</Pixels></Image>"
    if companion:
        (folder / "set.companion.ome").write_text(f'<OME xmlns="{OME}">{body}</OME>')
        body = '<BinaryOnly MetadataFile="set.companion.ome" UUID="urn:uuid:0"/>'
    for (p, c), name in names.items():
        xml = f'<?xml version="1.0"?><OME xmlns="{OME}" UUID="{ids[p, c]}">{body}</OME>'
        # Files of a set do not all keep their pixels at the same place.
        options = {"description": xml, "metadata": None, "software": "x" * 64 * (p + 1)}
        tifffile.imwrite(folder / name, images[p][c], **options)


def scanimage(path, pages, first_frame=1, **settings):
    """Settings such as ``hFastZ__enable="true"`` go into the Software tag."""
    text = "".join(f"SI.{name.replace('__', '.')} = {v}\n" for name, v in settings.items())
    with tifffile.TiffWriter(path, bigtiff=True) as tiff:
        for page in pages:
            description = f"frameNumbers = {first_frame}\n"
            tiff.write(page, software=text, description=description, metadata=None)


def metaseries(path, pages, light="GFP", z_step=0.0, start=0.0, interval=0.25):
    with tifffile.TiffWriter(path) as tiff:
        for number, page in enumerate(pages):
            entries = [
                ("spatial-calibration-state", "bool", "on"),
                ("spatial-calibration-x", "float", 0.16),
                ("spatial-calibration-y", "float", 0.16),
                ("spatial-calibration-units", "string", "um"),
                ("z-position", "float", 100 + number * z_step),
                ("_IllumSetting_", "string", light),
                (
                    "acquisition-time-local",
                    "time",
                    f"20240709 13:15:{start + number * interval:06.3f}",
                ),
            ]
            props = "".join(f'<prop id="{i}" type="{t}" value="{v}"/>' for i, t, v in entries)
            description = f"<MetaData><PlaneInfo>{props}</PlaneInfo></MetaData>"
            options = {"software": "MetaSeries", "resolution": (72, 72), "metadata": None}
            tiff.write(page, description=description, **options)


def lsm(path, pixels):
    """Positions, then TZCYX, with voxels of 0.2 by 0.2 by 1 µm and 3 s between frames."""
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    names = ("P", "Time", "Z", "Channels", "Y", "X")
    entries = {f"Dimension{name}": n for name, n in zip(names, pixels.shape, strict=True)}
    entries |= {"MagicNumber": 0x0400494C, "StructureSize": info.nbytes, "ScanType": 6}
    entries |= {"VoxelSizeX": 2e-7, "VoxelSizeY": 2e-7, "VoxelSizeZ": 1e-6, "TimeIntervall": 3}
    for name, value in entries.items():
        info[name] = value
    tags = [(34412, 1, info.nbytes, info.tobytes(), True)]
    with tifffile.TiffWriter(path) as tiff:
        for page in pixels.reshape(-1, *pixels.shape[-3:]):
            options = {"planarconfig": "separate", "metadata": None}
            tiff.write(page, photometric="minisblack", extratags=tags, **options)
            tiff.write(np.zeros((3, 4, 4), "uint8"), photometric="rgb", subfiletype=1, **options)
            tags = []


def _tiff_page(start, plane, tags, following):
    """A directory at ``start`` with its pixels. ``tags`` are code, type, count and value."""
    pixels_at = start + 2 + 12 * (len(tags) + 8) + 4
    height, width = plane.shape[-2:]
    basic = {256: width, 257: height, 258: 16, 259: 1, 262: 1, 273: pixels_at, 278: height}
    entries = [(code, 4, 1, value) for code, value in (basic | {279: 2 * height * width}).items()]
    packed = b"".join(struct.pack("<HHII", *entry) for entry in sorted([*entries, *tags]))
    return (
        struct.pack("<H", len(tags) + 8) + packed + struct.pack("<I", following) + plane.tobytes()
    )


def stk(path, planes, z_step=0, milliseconds=40):
    """Pixels of 0.2 µm. All planes follow the one directory."""
    clock = [(z_step, 10, 2460000, 1000 + n * milliseconds, 2460000, 0) for n in range(len(planes))]
    values = struct.pack("<3I2s2x", 1, 5, 3, b"um")
    settings = struct.pack("<8I", 3, 1, 4, 8, 5, 8, 6, 16)
    private = values + settings + np.array(clock, "<u4").tobytes()
    tags = [(33628, 4, 4, 8 + len(values)), (33629, 5, len(planes), 8 + len(values + settings))]
    start = 8 + len(private)
    path.write_bytes(
        b"II*\0" + struct.pack("<I", start) + private + _tiff_page(start, planes, tags, 0)
    )


def micromanager(path, planes, **summary):
    """``planes`` maps channel, slice, frame and position to pixels, as the file's index does."""
    summary = json.dumps({"MicroManagerVersion": "2.0.3", "Prefix": "run", **summary}).encode()
    summary += b" " * (len(summary) % 2)
    metadata = json.dumps({"PixelSizeUm": 0.108}).encode() + b"\0"
    first = 40 + len(summary) + len(metadata)
    body, index = b"", b""
    for number, (place, plane) in enumerate(planes.items(), 1):
        start = first + len(body)
        # Thirteen tags, so that the pixels start 162 bytes on.
        tags = [(51123, 2, len(metadata), 40 + len(summary)), (277, 3, 1, 1), (296, 3, 1, 3)]
        tags += [(274, 3, 1, 1), (284, 3, 1, 1)]
        following = 0 if number == len(planes) else start + 162 + plane.nbytes
        body += _tiff_page(start, plane, tags, following)
        index += struct.pack("<5I", *place, start)
    words = first, 54773648, first + len(body), 483765892, 0, 0, 0, 2355492, len(summary)
    ending = struct.pack("<2I", 3453623, len(planes)) + index + bytes(200)
    path.write_bytes(b"II*\0" + struct.pack("<9I", *words) + summary + metadata + body + ending)


def lif(path, **images):
    """Each image is its pixels and their axes, out of M (tiles), TZCYX and S (blue, green, red).

    Pixels are 0.1 µm wide, slices 0.5 µm apart and frames 2 s.
    """
    known = {"X": (1, 1e-7, "m"), "Y": (2, 1e-7, "m"), "Z": (3, -5e-7, "m"), "T": (4, 2, "s")}
    elements, blocks = "", b""
    for name, (pixels, axes) in images.items():
        dimensions, strides = "", [(0, "Green", 0)]
        for axis, length, stride in zip(axes, pixels.shape, pixels.strides, strict=True):
            if axis in "CS":
                tables = ("Blue", "Green", "Red")[:length]
                strides = [(n * stride, t, (3 - n) * (axis == "S")) for n, t in enumerate(tables)]
                continue
            number, step, unit = known.get(axis, (10, 1, ""))
            dimensions += (
                f'<DimensionDescription DimID="{number}" NumberOfElements="{length}" Origin="0" '
                f'Length="{step * (length - 1)}" Unit="{unit}" BitInc="0" BytesInc="{stride}"/>'
            )
        channels = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="{tag}" '
            f'Resolution="{8 * pixels.itemsize}" '
            f'NameOfMeasuredQuantity="" Min="0" Max="255" Unit="" LUTName="{table}" '
            f'IsLUTInverted="0" BytesInc="{stride}" BitInc="0"/>'
            for stride, table, tag in strides
        )
        elements += (
            f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
            f"<Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
            f'<Memory Size="{pixels.nbytes}" MemoryBlockID="{name}"/></Element>'
        )
        head = struct.pack("<IIBQBI", 0x70, 14 + 2 * len(name), 42, pixels.nbytes, 42, len(name))
        blocks += head + name.encode("utf-16-le") + pixels.tobytes()
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children>'
        f"{elements}</Children></Element></LMSDataContainerHeader>"
    )
    head = struct.pack("<IIBI", 0x70, 5 + 2 * len(xml), 42, len(xml))
    path.write_bytes(head + xml.encode("utf-16-le") + blocks)


def imaris(path, pixels):
    """TCZYX, padded as Imaris does, with voxels of 0.5 by 0.25 by 2 µm and 1.5 s between frames."""
    import h5py

    def describe(name, **entries):
        for key, value in entries.items():
            file.require_group(name).attrs[key] = np.frombuffer(str(value).encode(), "S1")

    depth, height, width = pixels.shape[2:]
    with h5py.File(path, "w") as file:
        for level, t, c in np.ndindex(2, *pixels.shape[:2]):
            volume = pixels[t, c, :, :: level + 1, :: level + 1]
            name = f"DataSet/ResolutionLevel {level}/TimePoint {t}/Channel {c}"
            padded = np.pad(volume, [(0, -length % 8) for length in volume.shape])
            file.create_dataset(f"{name}/Data", data=padded, chunks=(8, 8, 8), compression="gzip")
            describe(name, **{f"ImageSize{a}": n for a, n in zip("ZYX", volume.shape, strict=True)})
            describe(f"DataSetInfo/Channel {c}", Name=f"dye {c}", Color=f"{c}.000 1.000 0.000")
            stamp = {f"TimePoint{t + 1}": f"2020-01-01 10:00:{1.5 * t:06.3f}"}
            describe("DataSetInfo/TimeInfo", **stamp)
        describe("DataSetInfo/Image", Unit="um", ExtMin0=10, ExtMin1=0, ExtMin2=-4)
        describe(
            "DataSetInfo/Image", ExtMax0=10 + width / 2, ExtMax1=height / 4, ExtMax2=2 * depth - 4
        )
