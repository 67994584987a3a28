# Networks trained on fuzzy first-order transition rules (Bai et al. 2020).
name: ffotr
partitions: 40
hidden: 50
