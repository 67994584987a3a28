# A network followed by a possibilistic stage (Ahmadi & Khashei 2021, FSPP; reconstructed).
name: fmlp
lags: 4
hidden: 4
h: 0.0
drop: 0.02
