"""Case files, profiles, meshes and ParaView files."""
