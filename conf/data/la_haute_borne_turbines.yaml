# The hourly power of each of its four turbines: a panel.
name: la_haute_borne_turbines
