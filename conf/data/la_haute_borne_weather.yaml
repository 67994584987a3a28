# The same farm with reanalysis wind, which flatters a real forecast, and its recorded losses.
name: la_haute_borne_weather
