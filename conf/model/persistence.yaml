# The last value.
name: persistence
