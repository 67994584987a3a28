# ARIMAX on the Kalman-filtered series alone (Ahmadi & Khashei 2021, PTR).
name: karimax
order: null
trend: level
