"""Small Exodus and CGNS files, written from their specifications with netCDF4 and h5py."""

import h5py
import numpy as np

# A unit cube, and the apex of a roof on it.
HOUSE = np.array(
    [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]] + [(0.5, 0.5, 2)]
)
HOUSE_FACES = [[5, 6, 7, 8], [1, 4, 3, 2], [1, 2, 6, 5], [2, 3, 7, 6], [3, 4, 8, 7], [4, 1, 5, 8]]
HOUSE_FACES += [[5, 6, 9], [6, 7, 9], [7, 8, 9], [8, 5, 9]]


def write_netcdf(path, variables, flavour="NETCDF3_CLASSIC"):
    """A value is an array, a list of names, or an array and its type of elements."""
    import netCDF4

    with netCDF4.Dataset(path, "w", format=flavour) as file:
        for name, given in variables.items():
            values, kind = given if isinstance(given, tuple) else (given, None)
            values = np.asarray(values)
            if values.dtype.kind == "U":
                values = np.char.encode(values).astype("S33").view("S1").reshape(-1, 33)
            elif values.dtype.kind == "i" and flavour.startswith("NETCDF3_C"):
                values = values.astype("i4")
            axes = [file.createDimension(f"{name}_{k}", n).name for k, n in enumerate(values.shape)]
            variable = file.createVariable(name, values.dtype, axes)
            variable[:] = values
            if kind:
                variable.elem_type = kind
    return path


def node(label, data=None, **children):
    return label, data, children


def zone(points, sizes, **children):
    axes = {f"Coordinate{k}": node("DataArray_t", x) for k, x in zip("XYZ", points, strict=False)}
    kind = "Unstructured" if np.ndim(points) == 2 else "Structured"
    return node(
        "Zone_t",
        sizes,
        ZoneType=node("ZoneType_t", kind),
        GridCoordinates=node("GridCoordinates_t", **axes),
        **children,
    )


def section(kind, first, last, connectivity, **arrays):
    arrays = {name: node("DataArray_t", values) for name, values in arrays.items()}
    return node(
        "Elements_t",
        [kind, 0],
        ElementRange=node("IndexRange_t", [first, last]),
        ElementConnectivity=node("DataArray_t", connectivity),
        **arrays,
    )


def region(key, members, place=None, family=None, label="BC_t"):
    children = {key: node("IndexRange_t" if key.endswith("Range") else "IndexArray_t", members)}
    children |= {"GridLocation": node("GridLocation_t", place)} if place else {}
    children |= {"FamilyName": node("FamilyName_t", family)} if family else {}
    return node(label, "BCWall" if label == "BC_t" else None, **children)


def write_cgns(path, **bases):
    def write(parent, children):
        for name, (label, data, inner) in children.items():
            group = parent.create_group(name, track_order=True)
            group.attrs["label"] = np.bytes_(label)
            if data is not None:
                group[" data"] = (
                    np.frombuffer(data.encode(), "i1") if isinstance(data, str) else data
                )
            write(group, inner)

    with h5py.File(path, "w", track_order=True) as file:
        write(file, bases)
    return path
