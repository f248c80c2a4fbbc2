"""Readers of meridians given as points: tables of numbers and Gmsh line meshes."""
