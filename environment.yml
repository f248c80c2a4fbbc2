# DOLFINx as its makers build it, with MPI and a C compiler. ./run, CI and the container install this.
name: femshell
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - fenics-dolfinx=0.11
  - petsc=*=real_*
  - slepc4py
  # openmpi works in its place.
  - mpich
  # With BLIS, which the solver may otherwise choose, the small matrices of cells take ten times as long.
  - libblas=*=*openblas
  - numpy>=2.0
  - scipy>=1.13
  - matplotlib-base>=3.9
  - pillow>=10
  - meshio>=5.3.5
  - openpyxl>=3.1
  - pint>=0.24.4
  - plotly>=6.3
  - threadpoolctl>=3.5
  # These two install femshell itself.
  - pip
  - setuptools>=77
  # The rest is for the tests, and the container leaves it out.
  - pytest>=8
  - pytest-xdist>=3.2
  - hypothesis>=6
  # The driver and the Python package must be of one version.
  - playwright=1.58
  - playwright-python=1.58
  # conda-forge lacks afmformats. With h5py from there, pip adds it without touching any of conda's packages.
  - h5py
  - pip:
      - afmformats==0.18.7
      - igor2==0.5.16
      - jprops==2.0.2
