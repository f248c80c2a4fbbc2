! The shape equations of a sphere (bending 1e-5, Poisson ratio 1/3) for AUTO-07p, with exact derivatives.
!
! Unknowns, scaled to order 1: radial displacement, rotation, r0 times the radial force, r0 times the moment,
! and the arc length, since AUTO's equations are autonomous. The axial force is a first integral.
! PAR(1) is the volume loss in percent, and PAR(2) the pressure over -0.01.
! An array x(0:6) holds a value and its derivatives by the five unknowns and PAR(2).
module shell
  implicit none
  double precision, parameter :: pi = acos(-1d0), bending = 1d-5, nu = 1d0/3
  double precision, parameter :: unit(6) = [0.05d0, 1d0, 1d-3, 2d-5, pi, -1d-2]
contains
  pure function times(a, b) result(c)
    double precision, intent(in) :: a(0:6), b(0:6)
    double precision :: c(0:6)
    c = a(0)*b + b(0)*a
    c(0) = a(0)*b(0)
  end function

  pure subroutine sine_cosine(a, s, c)
    double precision, intent(in) :: a(0:6)
    double precision, intent(out) :: s(0:6), c(0:6)
    s(0) = sin(a(0))
    c(0) = cos(a(0))
    s(1:) = c(0)*a(1:)
    c(1:) = -s(0)*a(1:)
  end subroutine

  ! The four derivatives along the meridian, and the volume gained per arc length.
  pure subroutine rates(u, load, f)
    double precision, intent(in) :: u(5), load
    double precision, intent(out) :: f(0:6, 5)
    double precision, dimension(0:6) :: r0, c0, over, r, s, c, lift, along, hoop, stretch, k_s, k_phi
    double precision :: x(0:6, 6)
    integer :: i
    x = 0
    x(0, :) = [u, load]*unit
    do i = 1, 6
      x(i, i) = unit(i)
    end do
    call sine_cosine(x(:, 5), r0, c0)
    call sine_cosine(x(:, 5) + x(:, 2), s, c)
    over = -r0/max(r0(0), 1d-12)**2
    over(0) = 1/max(r0(0), 1d-12)
    r = r0 + x(:, 1)
    lift = times(x(:, 6), times(r, r))/2
    along = times(times(x(:, 3), c) + times(lift, s), over)
    hoop = times(x(:, 1), over)
    stretch = (1 - nu**2)*along - nu*hoop
    stretch(0) = stretch(0) + 1
    k_phi = times(s - r0, over)
    k_s = times(x(:, 4), over)/bending - nu*k_phi
    f(:, 1) = times(stretch, c) - c0
    f(:, 2) = k_s
    f(:, 3) = hoop + nu*along - times(times(x(:, 6), r), times(stretch, s))
    f(:, 4) = bending*times(k_phi + nu*k_s, c) + times(stretch, times(x(:, 3), s) - times(lift, c))
    f(:, 5) = times(times(r, r), times(stretch, s)) - times(r0, times(r0, r0))
  end subroutine
end module

subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  use shell
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(inout) :: f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
  double precision :: g(0:6, 5)
  integer :: i
  call rates(u, par(2), g)
  do i = 1, 4
    g(:, i) = g(:, i)*pi/unit(i)
  end do
  g(:, 5) = [1d0, (0d0, i=1, 6)]
  f = g(0, :)
  if (ijac > 0) dfdu = transpose(g(1:5, :))
  if (ijac > 1) dfdp(:, 1) = 0
  if (ijac > 1) dfdp(:, 2) = g(6, :)
end subroutine

subroutine bcnd(ndim, par, icp, nbc, u0, u1, fb, ijac, dbc)
  integer, intent(in) :: ndim, icp(*), nbc, ijac
  double precision, intent(in) :: par(*), u0(ndim), u1(ndim)
  double precision, intent(inout) :: fb(nbc), dbc(nbc, *)
  fb = [u0(1), u0(2), u1(1), u1(2), u0(5)]
  if (ijac == 0) return
  dbc(:, :10) = 0
  if (ijac > 1) dbc(:, 11:12) = 0
  dbc(1, 1) = 1
  dbc(2, 2) = 1
  dbc(3, 6) = 1
  dbc(4, 7) = 1
  dbc(5, 5) = 1
end subroutine

subroutine icnd(ndim, par, icp, nint, u, uold, udot, upold, fi, ijac, dint)
  use shell
  integer, intent(in) :: ndim, icp(*), nint, ijac
  double precision, intent(in) :: par(*), u(ndim), uold(ndim), udot(ndim), upold(ndim)
  double precision, intent(inout) :: fi(nint), dint(nint, *)
  double precision :: g(0:6, 5)
  call rates(u, par(2), g)
  if (min(u(5), 1 - u(5)) < 1d-9) g = 0
  fi(1) = 75*pi*g(0, 5) + par(1)
  if (ijac > 0) dint(1, :5) = 75*pi*g(1:5, 5)
  if (ijac > 1) dint(1, 6:7) = [1d0, 75*pi*g(6, 5)]
end subroutine

subroutine stpnt
end subroutine

subroutine fopt
end subroutine

subroutine pvls
end subroutine
