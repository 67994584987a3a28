# Annual sunspot numbers.
defaults:
  - file
  - _self_

name: sunspots
