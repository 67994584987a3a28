# Networks trained on first-order transition rules (Bai et al. 2020).
name: fotr
partitions: 20
hidden: 30
