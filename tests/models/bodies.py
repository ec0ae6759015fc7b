"""Surfaces of triangles, as (points, triangles), and the files that hold them."""

import struct
from itertools import permutations, product

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation


def hull(points):
    points = np.array(points, float)
    found = ConvexHull(points)
    a, b, c = points[found.simplices].swapaxes(0, 1)
    outwards = (np.cross(b - a, c - a) * found.equations[:, :3]).sum(axis=1) > 0
    return points, np.where(outwards[:, None], found.simplices, found.simplices[:, ::-1])


def sphere(radius=20.0, divisions=2):
    """Of 20·4^divisions facets."""
    golden = (1 + 5**0.5) / 2
    points = np.array([np.roll([0, a, b * golden], at) for a, b, at in product((1, -1), (1, -1), range(3))])
    for _ in range(divisions):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        edges = np.unique(np.sort(hull(points)[1][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
        points = np.vstack([points, points[edges].mean(axis=1)])
    return hull(radius * points / np.linalg.norm(points, axis=1, keepdims=True))


def box(*sides):
    return hull(np.array(list(product((-0.5, 0.5), repeat=3))) * sides)


def revolved(profile, steps=48, closed=False):
    """From points (r, z) that run upwards on the outside. Those on the axis make facets of no area."""
    r, z = np.array(profile, float).T
    angles = 2 * np.pi * np.arange(steps) / steps
    points = np.stack(
        np.broadcast_arrays(np.outer(r, np.cos(angles)), np.outer(r, np.sin(angles)), z[:, None]), -1
    )
    a = np.arange(len(r) * steps).reshape(len(r), steps)
    b, d = np.roll(a, -1, axis=1), np.roll(a, -1, axis=0)
    quads = np.stack([a, b, np.roll(b, -1, axis=0), d], axis=-1)[: None if closed else -1].reshape(-1, 4)
    return points.reshape(-1, 3), quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def arc(r, z, radius, start, stop, steps):
    angles = np.radians(np.linspace(start, stop, steps + 1))
    return np.column_stack([r + radius * np.cos(angles), z + radius * np.sin(angles)]).round(12).tolist()


def rod(radius=10, length=60, steps=64):
    half = length / 2 - radius
    return revolved(
        arc(0, -half, radius, -90, 0, steps // 4) + arc(0, half, radius, 0, 90, steps // 4), steps
    )


def torus(major=25, minor=8, steps=64):
    return revolved(arc(major, 0, minor, 0, 360, steps // 2)[:-1], steps, closed=True)


def rounded_cube(side=50, radius=5, steps=8):
    corner = np.array([each for each in product(range(steps + 1), repeat=3) if sum(each) == steps]) / steps
    corner = np.sin(np.pi / 2 * corner)
    corner = side / 2 - radius + radius * corner / np.linalg.norm(corner, axis=1, keepdims=True)
    return hull(np.vstack([corner * signs for signs in product((1, -1), repeat=3)]))


def pebble(radius=20, divisions=3, seed=0, roughness=0.12):
    """Smooth, and without any symmetry."""
    (points, triangles), random = sphere(1, divisions), np.random.default_rng(seed)
    waves = np.sin(points @ random.normal(0, 1.3, (3, 4)) + random.uniform(0, 6, 4)).sum(axis=1)
    return radius * points * (1 + roughness * waves / 2)[:, None] * (1.3, 1, 0.8), triangles


def level_surface(values):
    """Where a grid of values passes through 0, by marching tetrahedra. Its facets face either way."""
    cells = np.argwhere(np.ones(np.array(values.shape) - 1))
    corners = []
    for order in permutations(range(3)):
        nodes = cells[:, None] + np.vstack([[0, 0, 0], np.cumsum(np.eye(3, dtype=int)[list(order)], axis=0)])
        own = values[tuple(nodes.T)].T
        rising = np.argsort(own, axis=1)
        nodes, own = np.take_along_axis(nodes, rising[..., None], 1), np.take_along_axis(own, rising, 1)
        cuts = [(1, "01 02 03"), (3, "03 13 23"), (2, "02 03 13"), (2, "02 13 12")]
        for below, edges in cuts:
            x, f = nodes[(own < 0).sum(axis=1) == below], own[(own < 0).sum(axis=1) == below, :, None]
            pairs = [map(int, edge) for edge in edges.split()]
            corners.append(
                np.stack([(x[:, i] * f[:, j] - x[:, j] * f[:, i]) / (f[:, j] - f[:, i]) for i, j in pairs], 1)
            )
    points = np.concatenate(corners).reshape(-1, 3)
    return points, np.arange(len(points)).reshape(-1, 3)


def moved(body, by=(0, 0, 0), scale=1.0, turn=(0, 0, 0)):
    return Rotation.from_euler("ZYZ", turn, degrees=True).apply(body[0] * scale) + by, body[1]


def inside_out(body):
    return body[0], body[1][:, ::-1]


def joined(one, other):
    return np.vstack([one[0], other[0]]), np.vstack([one[1], other[1] + len(one[0])])


def volume(body):
    return np.linalg.det(body[0][body[1]]).sum() / 6


def binary_stl(body, header=b"", normal=(0, 0, 0), count=None):
    records = [struct.pack("<12fH", *normal, *corners.ravel(), 0) for corners in body[0][body[1]]]
    return (
        header.ljust(80, b"\0")
        + struct.pack("<I", len(records) if count is None else count)
        + b"".join(records)
    )


def text_stl(body, name="body"):
    facets = (
        "facet normal 0 0 0\n outer loop\n"
        + "".join(f"  vertex {x:.6e} {y:.6e} {z:.6e}\n" for x, y, z in corners)
        + " endloop\nendfacet\n"
        for corners in body[0][body[1]]
    )
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def obj(points, faces):
    lines = [f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in points]
    return "\n".join(lines + ["f " + " ".join(str(at + 1) for at in face) for face in faces]) + "\n"
