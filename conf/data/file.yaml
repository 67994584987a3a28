# Your own file. What is left at null is worked out from it, or refused with the key that settles it.
name: null
path: null        # a file, a pattern such as 'logger/*.csv', or [a.csv,b.csv]
target: null      # the column to forecast; a list reads each column as a series
time: null        # the time column, or those that make it up; false numbers the rows
series: null      # the column that names the series; file makes each file a series
past: null        # columns that are known up to the origin
future: null      # columns that are known over the horizon too
circular: null    # those of them that are directions in degrees
timezone: null    # the zone of stamps that state none, such as Europe/Berlin
missing: null     # words and numbers that mean missing; [] keeps every number
duplicates: error # or first, last, mean, drop: for different values at one stamp
resample: null    # a longer step to average to, such as 1h
dayfirst: null    # whether 01/02/2024 is in February
decimal: null     # point or comma
delimiter: null   # one character, or comma, semicolon, tab, space
encoding: null    # such as cp1252
header: null      # the line of the column names, from 1; 0 if there is none
sheet: null       # a workbook's sheet, by name or number
member: null      # the files to read from a zip archive
