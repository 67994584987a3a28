# Annual Canadian lynx trappings.
name: lynx
