# What train and compare share.
stride: 1         # steps from one origin to the next
refit: false      # or the number of origins after which to fit again
level: auto       # bands in percent, such as [80,95]; auto takes those two where the data allow
out: null         # the folder for the results; null makes a new one under outputs/
