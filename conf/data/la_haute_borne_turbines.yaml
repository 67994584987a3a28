# The hourly power of each of its four turbines: a panel.
defaults:
  - file
  - _self_

name: la_haute_borne_turbines
