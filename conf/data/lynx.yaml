# Annual Canadian lynx trappings.
defaults:
  - file
  - _self_

name: lynx
