defaults:
  - data: la_haute_borne
