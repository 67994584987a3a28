# The figures as the papers print them.

# Büyükşahin & Ertekin (2019), Tables 1 and 3: [MAE, MSE, MASE]. Their GBP/USD errors are in 1e-5.
buyuksahin:
  sunspots:
    table1:
      persistence: [22.96, 920.73, 1.01]
      mlp: [14.23, 353.12, 0.62]
      arima: [13.37, 306.97, 0.59]
      zhang: [13.14, 289.31, 0.58]
      khashei_bijari: [10.62, 205.08, 0.47]
      babu_reddy: [11.39, 239.90, 0.50]
      buyuksahin_ertekin: [10.48, 194.29, 0.46]
    table3:
      mlp: [8.33, 120.14, 0.368]
      arima: [7.72, 99.07, 0.341]
      zhang: [7.46, 90.04, 0.330]
      khashei_bijari: [7.76, 99.17, 0.343]
      babu_reddy: [7.92, 100.64, 0.350]
      buyuksahin_ertekin: [7.28, 87.86, 0.322]
  lynx:
    table1:
      persistence: [0.2308, 0.0687, 1.1425]
      mlp: [0.1249, 0.0241, 0.6185]
      arima: [0.1198, 0.0231, 0.5932]
      zhang: [0.1003, 0.0173, 0.4966]
      khashei_bijari: [0.1025, 0.0175, 0.50757]
      babu_reddy: [0.1102, 0.0189, 0.5457]
      buyuksahin_ertekin: [0.1013, 0.0162, 0.5016]
    table3:
      mlp: [0.0912, 0.0131, 0.4516]
      arima: [0.0772, 0.0099, 0.3822]
      zhang: [0.0751, 0.0099, 0.3718]
      khashei_bijari: [0.0782, 0.0099, 0.3872]
      babu_reddy: [0.0788, 0.0101, 0.3902]
      buyuksahin_ertekin: [0.0760, 0.0092, 0.3763]
  gbpusd:
    table1:
      persistence: [512.41e-5, 3.97e-5, 1.297]
      mlp: [428.55e-5, 3.47e-5, 1.085]
      arima: [435.72e-5, 3.52e-5, 1.103]
      zhang: [429.52e-5, 3.45e-5, 1.087]
      khashei_bijari: [406.22e-5, 3.10e-5, 1.028]
      babu_reddy: [436.34e-5, 3.50e-5, 1.104]
      buyuksahin_ertekin: [404.90e-5, 2.95e-5, 1.025]
    table3:
      mlp: [190.08e-5, 0.5610e-5, 0.4812]
      arima: [146.03e-5, 0.3578e-5, 0.3697]
      zhang: [142.92e-5, 0.3479e-5, 0.3618]
      khashei_bijari: [146.11e-5, 0.3581e-5, 0.3699]
      babu_reddy: [147.18e-5, 0.3633e-5, 0.3726]
      buyuksahin_ertekin: [141.38e-5, 0.3285e-5, 0.3579]
  electricity:
    table1:
      persistence: [21.54, 797.03, 1.12]
      mlp: [20.10, 617.46, 1.04]
      arima: [20.22, 652.72, 1.05]
      zhang: [19.16, 594.09, 0.99]
      khashei_bijari: [19.79, 600.93, 1.03]
      babu_reddy: [19.50, 619.67, 1.01]
      buyuksahin_ertekin: [18.81, 581.38, 0.98]
    table3:
      mlp: [10.96, 182.86, 0.57]
      arima: [10.79, 158.64, 0.56]
      zhang: [10.37, 158.88, 0.54]
      khashei_bijari: [9.88, 162.55, 0.51]
      babu_reddy: [10.05, 165.41, 0.52]
      buyuksahin_ertekin: [8.93, 130.79, 0.45]

# Shi, Guo & Zheng (2012): BIC by p and q (Tables 1 and 2); errors at steps 1, 3, 5, 7 and 9
# (Tables 16 and 17, rounded).
shi:
  speed:
    bic:
      - [2.614717, 2.384672, 2.230869, 2.120567, 2.023312, 1.944551]
      - [1.281284, 1.280705, 1.26991, 1.265578, 1.266463, 1.266527]
      - [1.279943, 1.279948, 1.266539, 1.266305, 1.26726, 1.267486]
      - [1.2696, 1.26578, 1.266791, 1.267252, 1.268099, 1.268428]
      - [1.26774, 1.266779, 1.267745, 1.266986, 1.267478, 1.26827]
      - [1.268252, 1.267435, 1.268072, 1.267225, 1.268256, 1.269269]
    mae:
      mlp: [1.2627, 2.0977, 2.3783, 2.5246, 2.7192]
      arima: [1.2830, 2.0881, 2.3882, 2.5639, 2.7024]
      zhang: [1.2494, 2.1106, 2.3564, 2.5211, 2.7433]
      lssvm: [1.2754, 2.0828, 2.3790, 2.5750, 2.7026]
      arima_svm: [1.2543, 2.0533, 2.3937, 2.5711, 2.7564]
    rmse:
      mlp: [1.9249, 3.0656, 3.3954, 3.5847, 3.7881]
      arima: [1.9261, 3.0097, 3.3412, 3.5759, 3.7647]
      zhang: [1.9134, 3.0173, 3.3689, 3.5544, 3.8358]
      lssvm: [1.9520, 3.0450, 3.4057, 3.6320, 3.7780]
      arima_svm: [1.9051, 3.0093, 3.4218, 3.6255, 3.8169]
  power:
    bic:
      - [11.07563, 10.91435, 10.75584, 10.59527, 10.44081, 10.29859]
      - [8.974622, 8.934248, 8.935247, 8.935777, 8.936508, 8.937313]
      - [8.935759, 8.935246, 8.93628, 8.936807, 8.937534, 8.938144]
      - [8.935502, 8.935868, 8.936868, 8.937677, 8.938314, 8.939031]
      - [8.935587, 8.936523, 8.937252, 8.93828, 8.939202, 8.940067]
      - [8.936361, 8.937372, 8.938201, 8.939072, 8.940101, 8.94096]
    mae:
      mlp: [55.89, 113.93, 155.07, 182.84, 207.76]
      arima: [58.26, 118.61, 160.00, 188.73, 210.29]
      zhang: [55.35, 116.55, 159.16, 183.94, 210.68]
      lssvm: [55.65, 114.48, 153.63, 183.46, 204.78]
      arima_svm: [56.25, 117.34, 157.48, 186.01, 209.96]
    rmse:
      mlp: [87.26, 154.58, 196.90, 224.22, 244.25]
      arima: [88.74, 155.73, 198.09, 225.54, 246.42]
      zhang: [86.78, 155.87, 198.98, 223.99, 249.30]
      lssvm: [86.80, 157.78, 198.57, 226.28, 243.43]
      arima_svm: [87.05, 155.64, 198.19, 225.26, 248.55]

# Ahmadi & Khashei (2021), PTR, Table 8: PTR's improvement on the test span, in percent of
# [MAE, RMSE]. Power is their Sotavento set, and speed their Colorado set.
ptr:
  power:
    arima: [66.32, 67.82]
    mlp: [55.00, 57.02]
    tarimax: [55.00, 57.02]
    rarimax: [57.69, 61.17]
    tmlp: [40.14, 42.49]
    rmlp: [43.81, 48.34]
    zhang: [14.36, 18.76]
    arima_mlp_parallel: [27.53, 27.73]
    karimax: [56.54, 57.85]
    kmlp: [14.21, 23.29]
  speed:
    arima: [15.05, 16.36]
    mlp: [12.91, 15.75]
    tarimax: [13.87, 15.33]
    rarimax: [14.29, 15.81]
    tmlp: [6.80, 11.61]
    rmlp: [12.65, 15.19]
    zhang: [12.56, 13.62]
    arima_mlp_parallel: [5.37, 7.64]
    karimax: [11.75, 13.91]
    kmlp: [4.21, 9.59]

# Ahmadi & Khashei (2021), FSPP, abstract: one average for each class of models, given for power.
fspp:
  power:
    tarimax: [46, 46]
    tmlp: [46, 46]
    farimax: [46, 46]
    fmlp: [46, 46]
    arima_mlp_parallel: [22, 22]
    zhang: [19, 19]

# Bai et al. (2020): [RMSE, MAPE] (Table 5) and weights (Table 1), by the prefix of their columns.
bai:
  lorenz:
    "":
      arima: 0.65
      rules: {arima_fotr: 0.34, arima_ffotr: 0.43}
      errors:
        arima: [0.1893, 9.0435]
        fotr: [0.1847, 9.1243]
        ffotr: [0.1816, 8.4147]
        arima_fotr: [0.1370, 8.1312]
        arima_ffotr: [0.1101, 7.4512]
  speed:
    yakou_:
      arima: 0.495
      rules: {arima_fotr: 0.5, arima_ffotr: 0.6}
      errors:
        arima: [0.1505, 16.0866]
        fotr: [0.1537, 18.8775]
        ffotr: [0.1528, 17.3454]
        arima_fotr: [0.0515, 16.0866]
        arima_ffotr: [0.0454, 14.0995]
    arou_:
      arima: 0.69
      rules: {arima_fotr: 0.35, arima_ffotr: 0.69}
      errors:
        arima: [0.0385, 13.5569]
        fotr: [0.0419, 13.8783]
        ffotr: [0.0404, 13.4124]
        arima_fotr: [0.0426, 12.6489]
        arima_ffotr: [0.0253, 10.5307]
