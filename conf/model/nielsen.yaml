# Persistence fading to the mean (Nielsen et al. 1998).
name: nielsen
