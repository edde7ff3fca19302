omnibody_library(geometry
  SOURCES
    camera.cpp
    pose.cpp
  PUBLIC omnibody::platform Eigen3::Eigen)
