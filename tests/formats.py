"""Writers of every depth, cloud and mesh format that is read."""

import base64
import json
import struct
import zipfile

import cv2
import imagecodecs
import numpy as np
import OpenEXR
import tifffile
import trimesh


def write_exr(path, channels, **header):
    planes = {name: np.ascontiguousarray(values, np.float32) for name, values in channels.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, planes).write(str(path))


def exr_window(path, values):
    """The data window overhangs the image."""
    height, width = values.shape
    windows = {"dataWindow": ((-3, -2), (width + 2, height + 1)), "displayWindow": ((0, 0), (width - 1, height - 1))}
    corners = {name: tuple(np.array(corner, np.int32) for corner in window) for name, window in windows.items()}
    write_exr(path, {"Z": np.pad(values, ((2, 2), (3, 3)), constant_values=9)}, **corners)


def realsense_metadata(width, height, lens=(900, 900, 319.5, 239.5), kind="Z16"):
    frame = f"Frame Info: \nType,Depth\nFormat,{kind}\nResolution x,{width}\nResolution y,{height}\n\n"
    return frame + "Intrinsic:,\nFx,{:f}\nFy,{:f}\nPPx,{:f}\nPPy,{:f}\nDistorsion,Brown Conrady\n".format(*lens)


def write_raw(path, values):
    path.write_bytes(values.astype("<u2").tobytes())
    path.with_name(f"{path.stem}_metadata.csv").write_text(realsense_metadata(*values.shape[::-1]))


def write_pcd(path, points, kind="<f4", data="binary", viewpoint="0 0 0 1 0 0 0"):
    """With a colour before the position and padding after it."""
    height, width = points.shape[:2] if points.ndim == 3 else (1, len(points))
    rows = np.zeros(width * height, [("rgb", "<u4"), *((axis, kind) for axis in "xyz"), ("_", "u1", 3)])
    rows["x"], rows["y"], rows["z"] = points.reshape(-1, 3).T
    size, letter = f"{kind[2]} " * 3, f"{kind[1].upper()} " * 3
    header = f"# .PCD v0.7\nVERSION 0.7\nFIELDS rgb x y z _\nSIZE 4 {size}1\nTYPE U {letter}U\nCOUNT 1 1 1 1 3\n"
    header += f"WIDTH {width}\nHEIGHT {height}\nVIEWPOINT {viewpoint}\nPOINTS {width * height}\nDATA {data}\n"
    body = rows.tobytes()
    if data == "ascii":
        body = "".join(f"0 {x} {y} {z} 0 0 0\n" for x, y, z in points.reshape(-1, 3).tolist()).encode()
    elif data == "binary_compressed":
        packed = imagecodecs.lzf_encode(b"".join(rows[name].tobytes() for name in rows.dtype.names))
        body = struct.pack("<II", len(packed), len(body)) + packed
    path.write_bytes(header.encode() + body)


def write_ply(path, points, elements="", body=b"", order="little", remark="comment by José"):
    header = f"ply\nformat binary_{order}_endian 1.0\n{remark}\nelement vertex {len(points)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + elements + "end_header\n"
    path.write_bytes(header.encode() + points.astype("<f4" if order == "little" else ">f4").tobytes() + body)


def pcl_ply(path, points, viewpoint=(0, 0, 0)):
    camera = "element face 0\nelement camera 1\n" + "".join(f"property float view_p{axis}\n" for axis in "xyz")
    write_ply(path, points, camera, struct.pack("<3f", *viewpoint))


def photoneo_ply(size):
    """`size` is how its header says that."""

    def write(path, points):
        write_ply(path, np.nan_to_num(points).reshape(-1, 3), remark=size.format(*points.shape))

    return write


def range_grid_ply(path, points):
    grid = f"element face 0\nelement range_grid {len(points) + 2}\nproperty list uchar int vertex_indices\n"
    write_ply(path, points, grid, b"\0" + b"".join(struct.pack("<Bi", 1, i) for i in range(len(points))) + b"\0")


def write_polygons(path, vertices, polygons):
    """As OBJ, OFF or big-endian PLY."""
    if path.suffix == ".ply":
        body = b"".join(struct.pack(f">B{len(polygon)}i", len(polygon), *polygon) for polygon in polygons)
        faces = f"element face {len(polygons)}\nproperty list uchar int vertex_index\n"
        return write_ply(path, vertices, faces, body, "big")
    points = [" ".join(map(str, vertex)) for vertex in vertices.tolist()]
    if path.suffix == ".off":
        lines = [f"OFF {len(points)} {len(polygons)} 0", *points]
        lines += [" ".join(map(str, [len(polygon), *polygon, 255, 0, 0])) for polygon in polygons]
    else:
        lines = [f"v {point}" for point in points]
        lines += ["f " + " ".join(f"{corner + 1}//1" for corner in polygon) for polygon in polygons]
    return path.write_text("\n".join(lines) + "\n")


def obj_in_blocks(path, shape):
    """Each body's faces count back from its own last vertex."""
    lines = []
    for block in np.array_split(shape.triangles, 3):
        lines += ["o body", *(f"v {x} {y} {z}" for x, y, z in block.reshape(-1, 3).tolist())]
        lines += [f"f {i} {i + 1} \\\n{i + 2}" for i in range(-3 * len(block), 0, 3)]
    path.write_text("\n".join(lines) + "\n")


def gltf_document(shape, quantised=False):
    """The JSON, and its one buffer. Quantised positions are padded to 8 bytes, and their node undoes the scale."""
    positions, node, size = shape.vertices.astype("<f4"), {"mesh": 0}, np.abs(shape.vertices).max()
    accessor = {"bufferView": 0, "componentType": 5126, "count": len(positions), "type": "VEC3"}
    if quantised:
        positions = np.pad(np.rint(shape.vertices / size * 32767), ((0, 0), (0, 1))).astype("<i2")
        accessor, node = accessor | {"componentType": 5122, "normalized": True}, node | {"scale": [size] * 3}
    corners = shape.faces.astype("<u4")
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [node],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [accessor, {"bufferView": 1, "componentType": 5125, "count": corners.size, "type": "SCALAR"}],
        "bufferViews": [
            {"buffer": 0, "byteLength": positions.nbytes, "byteStride": positions[0].nbytes},
            {"buffer": 0, "byteOffset": positions.nbytes, "byteLength": corners.nbytes},
        ],
        "buffers": [{"byteLength": positions.nbytes + corners.nbytes}],
    }
    return document, positions.tobytes() + corners.tobytes()


def as_glb(document, data):
    text = json.dumps(document).encode()
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def write_gltf(path, shape, uri=None):
    document, data = gltf_document(shape)
    document["buffers"][0]["uri"] = uri or "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    path.write_text(json.dumps(document))
    (path.parent / "the data.bin").write_bytes(data)


def model_3mf(resources, build="", unit="millimeter"):
    spaces = 'xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
    spaces += 'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"'
    return f'<model unit="{unit}" {spaces}><resources>{resources}</resources><build>{build}</build></model>'


def object_3mf(vertices, faces):
    points = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in vertices.tolist())
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in faces.tolist())
    return f'<object id="1"><mesh><vertices>{points}</vertices><triangles>{triangles}</triangles></mesh></object>'


def write_3mf(path, shape):
    """In inches, with the body in a file of its own, turned by its component and moved by its item."""
    turn = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    body = object_3mf((shape.vertices / 25.4 - (1, 2, 3)) @ turn.T, shape.faces)
    inner = f'<component p:path="/3D/Objects/a.model" objectid="1" transform="{" ".join(map(str, turn.flat))} 0 0 0"/>'
    item = '<item objectid="1" transform="1 0 0 0 1 0 0 0 1 1 2 3"/>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/Objects/a.model", model_3mf(body, unit="inch"))
        archive.writestr(
            "3D/3dmodel.model", model_3mf(f'<object id="1"><components>{inner}</components></object>', item, "inch")
        )


def image(kind):
    return lambda path, values: path.write_bytes(cv2.imencode(path.suffix.lower(), values.astype(kind))[1].tobytes())


def array(convert):
    def write(path, values):
        with path.open("wb") as file:
            np.save(file, convert(values))

    return write


def data_frame(path, values):
    """As pandas writes it, with a German spreadsheet's marks."""
    rows = [
        ";".join([str(i), *(f"{value},0" if value else "" for value in row)]) for i, row in enumerate(values.tolist())
    ]
    path.write_text("\n".join([";" + ";".join(map(str, range(values.shape[1]))), *rows]) + "\n")


DEPTH_WRITERS = {
    "é t é.PNG": image(np.uint16),
    "a.pgm": image(np.uint16),
    "a.tif": image(np.uint16),
    "float.TIFF": image(np.float32),
    "zstd.tif": lambda path, values: tifffile.imwrite(path, values.astype("u2"), compression="zstd", predictor=True),
    "a.pfm": image(np.float32),
    "a.exr": lambda path, values: write_exr(path, {"Z": values}),
    "red.exr": lambda path, values: write_exr(
        path, {"R": values, "G": 0 * values, "B": 0 * values, "A": 1 + 0 * values}
    ),
    "layers.exr": lambda path, values: write_exr(
        path, {f"View.{layer}.{c}": values + (layer != "Depth") for layer in ("Combined", "Depth") for c in "RGB"}
    ),
    "blender.exr": lambda path, values: write_exr(
        path, {"ViewLayer.Denoising Depth.Z": values + 1, "ViewLayer.Depth.Z": values, "ViewLayer.Mist.Z": 0 * values}
    ),
    "window.exr": exr_window,
    "a.raw": write_raw,
    "a.csv": lambda path, values: np.savetxt(path, values, "%d", ",", newline=",\r\n"),
    "frame.csv": data_frame,
    "column.npy": array(lambda values: values[..., None].astype(">u2")),
    "three.npy": array(lambda values: np.asfortranarray(np.dstack([values.astype(np.int32)] * 3))),
    "holes.NPY": array(
        lambda values: np.where(values > 0, values, np.resize([np.nan, np.inf, -np.inf, -3], values.shape))
    ),
    "saturated.npy": array(lambda values: np.where(values > 0, values, 65535).astype(np.uint16)),
    "a.npz": lambda path, values: np.savez_compressed(path, rgb=np.zeros((4, 4, 3)), depth=values),
}
CLOUD_WRITERS = {
    "a.pcd": write_pcd,
    "doubles.pcd": lambda path, points: write_pcd(path, points, "<f8", "binary_compressed"),
    "text.pcd": lambda path, points: write_pcd(path, points, data="ascii"),
    "pcl.ply": pcl_ply,
    "grid.ply": range_grid_ply,
    "points.csv": lambda path, points: np.savetxt(
        path, np.c_[points[:, ::-1], points], "%.4f", ";", header="Z;Y;X;r;g;b"
    ),
    "a.ply": lambda path, points: trimesh.PointCloud(points).export(path),
    "a.xyz": lambda path, points: np.savetxt(path, points, "%.4f", ",", header="x,y,z", encoding="utf-8-sig"),
}
POINT_MAP_WRITERS = {
    "xyz.npy": array(lambda points: points.astype("f4")),
    "planes.npy": array(lambda points: np.moveaxis(points, 2, 0)),
    "xyzw.npz": lambda path, points: np.savez(path, rgb=np.zeros(3), xyz=np.dstack([points, points[..., :1] * 0 + 1])),
    "xyz.tif": lambda path, points: tifffile.imwrite(path, points.astype("f4"), photometric="rgb"),
    # OpenCV 4 would otherwise store three channels of floats as a lossy picture.
    "opencv.tif": lambda path, points: cv2.imwrite(str(path), np.float32(points), [cv2.IMWRITE_TIFF_COMPRESSION, 1]),
    "pages.tif": lambda path, points: tifffile.imwrite(path, np.moveaxis(points, 2, 0), photometric="minisblack"),
    "xyz.exr": lambda path, points: write_exr(path, dict(zip("XYZ", np.moveaxis(points, 2, 0), strict=True))),
    "rgb.exr": lambda path, points: write_exr(path, dict(zip("RGB", np.moveaxis(points, 2, 0), strict=True))),
    "organised.pcd": write_pcd,
    "photoneo.ply": photoneo_ply("obj_info Photoneo PLY PointCloud (Width = {1}; Height = {0}; Ordered)"),
    "ordered.ply": photoneo_ply("obj_info num_cols {1}\nobj_info num_rows {0}"),
}
MESH_WRITERS = {
    **{f"a.{kind}": lambda path, shape: shape.export(path) for kind in ("ply", "stl", "obj", "off", "glb")},
    "blocks.obj": obj_in_blocks,
    "a.3mf": write_3mf,
    "inline.gltf": write_gltf,
    "beside.gltf": lambda path, shape: write_gltf(path, shape, "the%20data.bin"),
    "quantised.glb": lambda path, shape: path.write_bytes(as_glb(*gltf_document(shape, quantised=True))),
    "text.PLY": lambda path, shape: path.write_bytes(
        shape.export(file_type="ply", encoding="ascii").replace(b"\n", b"\r\n")
    ),
    "pièce 1.STL": lambda path, shape: path.write_text(shape.export(file_type="stl_ascii"), encoding="utf-16"),
}
