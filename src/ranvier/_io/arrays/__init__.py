"""Files of named arrays, from NumPy and MATLAB."""
