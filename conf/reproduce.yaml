defaults:
  - _self_
  - experiment: buyuksahin
  - data: file

seed: 0           # the same seed gives the same result
out: null         # the folder for the tables; null makes a new one under outputs/
