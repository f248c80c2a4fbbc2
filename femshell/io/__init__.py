"""Reading a user's files and units: cases, profiles, measured curves and meshes."""
