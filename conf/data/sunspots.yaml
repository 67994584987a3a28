# Annual sunspot numbers.
name: sunspots
