omnibody_library(geometry
  SOURCES
    pose.cpp
  PUBLIC omnibody::platform Eigen3::Eigen)
