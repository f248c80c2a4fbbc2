"""The files that imperfections name: Fourier tables and scans."""
