"""Readers of meshes. Each gives a `meshio.Mesh`."""
