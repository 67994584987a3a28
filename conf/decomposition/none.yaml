# The series as it is.
name: none
mode: components  # or inputs, to feed the components to one model
