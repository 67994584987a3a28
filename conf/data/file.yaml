# Your own file, which data.path names.
name: null
