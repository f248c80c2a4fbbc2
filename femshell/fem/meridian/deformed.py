"""A deformed meridian, whether in equilibrium or not, with all that is assembled from it."""

from dataclasses import dataclass
from functools import cached_property

from femshell.fem.meridian import assembly, forms
from femshell.fem.meridian.faces import Faces
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.mesh import AXIAL, LOAD, PRESSURE
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.theory.inside import Balance


@dataclass(frozen=True, eq=False)
class Deformed:
    """`x` has the degrees of freedom of the element STATE on the grid."""

    grid: Grid
    x: Array

    @property
    def model(self) -> Model:
        return self.grid.model

    @property
    def pressure(self) -> float:
        return float(self.x[PRESSURE])

    @property
    def nodal(self) -> Array:
        """The two displacements and the rotation, by cell and node."""
        return self.x[self.grid.dofs.nodal]

    @property
    def depth(self) -> float:
        """How far the two ends of the meridian have approached each other along the axis."""
        axial = self.grid.dofs.nodal[AXIAL]
        return float(self.x[axial[0, 0]] - self.x[axial[self.grid.main_cells - 1, -1]])

    @cached_property
    def strains(self) -> Array:
        """e_s, e_φ, K_s and K_φ at the quadrature points of each cell."""
        return self.grid.strains(self.x)

    @cached_property
    def volume_loss(self) -> float:
        # Subtracting from zero keeps a shell at rest from reporting −0.
        return 0.0 - assembly.scalar(forms.VOLUME, self.grid, self.x) / self.grid.model.volume

    @cached_property
    def energy(self) -> float:
        return assembly.scalar(forms.ENERGY, self.grid, self.x)

    @cached_property
    def pressure_forces(self) -> Array:
        """The forces of a unit pressure. Where the edges are held axially, they are also the volume's gradient."""
        return assembly.vector(forms.UNIT_PRESSURE, self.grid, self.x)

    @cached_property
    def inside(self) -> Balance:
        """The equation that ties the pressure to the volume and the load."""
        law = self.grid.model.inside
        return law.balance(self.pressure, self.volume_loss if law.depends_on_volume else 0.0, float(self.x[LOAD]))

    @cached_property
    def faces(self) -> Faces:
        return Faces(self.grid, self.x)

    def forces(self, **loads: float) -> Array:
        """The wall's forces, less those of the `pressure` and the `load`, which by default are the state's."""
        forces = assembly.vector(forms.RESIDUAL, self.grid, self.x, None, **loads)
        if self.grid.model.self_contact:
            forces += self.faces.forces()
        return forces

    def stiffness(self) -> Array:
        """The derivative of the forces, as values on the band of the grid's algebra."""
        contact = self.faces.stiffness() if self.grid.model.self_contact else ()
        return assembly.matrix(forms.TANGENT, self.grid, self.x, contact)
