"""Make-to-order planning after paper C: the outline, the month's selection and its schedule."""
