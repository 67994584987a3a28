defaults:
  - fitting
  - _self_
  - data: la_haute_borne
  - model: auto
  - decomposition: none
  - trainer: auto

cuts: 4           # the points of the test span after which the data is changed
out: null         # a CSV file for the evidence
