# ARIMAX followed by a possibilistic stage (Ahmadi & Khashei 2021, FSPP; reconstructed).
name: farimax
order: null
h: 0.0
drop: 0.02
