# The hourly power of the La Haute Borne wind farm, with wind and temperature.
defaults:
  - file
  - _self_

name: la_haute_borne
