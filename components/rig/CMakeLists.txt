omnibody_library(rig
  SOURCES
    overlap.cpp
    rig.cpp
  PUBLIC omnibody::geometry)
