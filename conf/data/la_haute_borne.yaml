# The hourly power of the La Haute Borne wind farm, with wind and temperature.
name: la_haute_borne
